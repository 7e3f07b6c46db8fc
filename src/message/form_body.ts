// Request bodies as forms, through the platform's parsers.
import { HttpError } from "./http_error.ts";
import type { Incoming } from "./incoming.ts";

const FORM_TYPE = /^(?:application\/x-www-form-urlencoded|multipart\/form-data)\s*(?:;|$)/i;

export async function readForm({ body, headers }: Incoming): Promise<FormData> {
  const type = headers.get("content-type") ?? "";
  if (!FORM_TYPE.test(type)) {
    throw new HttpError(
      415,
      "expected a form, with Content-Type application/x-www-form-urlencoded or multipart/form-data",
    );
  }
  try {
    return await new Response(body ?? "", { headers: { "content-type": type } }).formData();
  } catch (cause) {
    throw new HttpError(400, `the form is malformed: ${(cause as Error).message}`, { cause });
  }
}
