import type { Route, Schema } from "../../mod.ts";
import type { RouteIn } from "../routing/route.ts";
import { checkOptions, quote } from "../runtime/check.ts";
import { Components } from "./components.ts";
import { describeParameters, describeRequestBody } from "./inputs.ts";
import { operationsOf } from "./operations.ts";
import { describeResponses } from "./responses.ts";
import { Security } from "./security.ts";

/** Options of {@linkcode openapi}. */
export interface OpenApiOptions {
  /** The API's name. */
  title: string;
  /** The API's own version, such as `"1.0.0"`. */
  version: string;
  /** More on the API, in Markdown. */
  description?: string;
  /** The base URLs at which it is served. */
  servers?: readonly string[];
  /** The body of errors where `onError` gives them another shape; null if it is not JSON. */
  errorSchema?: Schema | null;
  /** Handed to the schema library's converter, such as zod's `{ unrepresentable: "any" }`. */
  libraryOptions?: Record<string, unknown>;
}

/** An OpenAPI 3.1 document. It is plain data, and yours to change. */
export interface OpenApiDocument {
  /** The version of the specification. */
  openapi: string;
  /** The API's name, version and description. */
  info: { title: string; version: string; [field: string]: unknown };
  /** The operations, by path and then by method in lower case. */
  paths: Record<string, Record<string, { operationId: string; [field: string]: unknown }>>;
  /** What operations refer to. */
  components: { schemas: Record<string, unknown>; [field: string]: unknown };
  /** Any other field of the specification, such as `tags`. */
  [field: string]: unknown;
}

const ACTION = "make an OpenAPI document";
const OPTIONS = ["title", "version", "description", "servers", "errorSchema", "libraryOptions"];

function checkArguments(routes: unknown, options: OpenApiOptions): void {
  const refuse = (reason: string) => new TypeError(`Cannot ${ACTION}: ${reason}`);
  if (!Array.isArray(routes)) throw refuse("the first argument must be a Server or a Group");
  checkOptions(ACTION, options, OPTIONS);
  const { title, version, description = "", servers = [], libraryOptions = {} } = options;
  for (const [name, value] of Object.entries({ title, version, description })) {
    if (typeof value !== "string") throw refuse(`${name} must be a string, found ${quote(value)}`);
  }
  if (!Array.isArray(servers) || servers.some((url) => typeof url !== "string")) {
    throw refuse(`servers must be an array of URLs as strings, found ${quote(servers)}`);
  }
  if (typeof libraryOptions !== "object" || libraryOptions === null) {
    throw refuse(`libraryOptions must be an object, found ${quote(libraryOptions)}`);
  }
}

/**
 * Describes the routes that a `Server` or a `Group` has now. Schemas are converted through Standard
 * JSON Schema, and one that cannot be throws, naming its route.
 *
 * Routes that OpenAPI 3.1 cannot express are left out: those for `"*"` or a method such as
 * `PURGE`, and those that end in a wildcard without a name.
 */
export function openapi(
  server: { readonly routes: readonly RouteIn<never, never>[] },
  options: OpenApiOptions,
): OpenApiDocument {
  const routes = server?.routes;
  checkArguments(routes, options);
  const { title, version, description, servers, errorSchema, libraryOptions } = options;
  const components = new Components(libraryOptions);
  const operations = operationsOf(routes as Route<never>[]);
  const security = new Security(server);
  const required = operations.map(({ route }) => security.of(route));
  // Responses come first, so that a schema used both ways has its plain name on the output side.
  const responses = operations.map((each, i) =>
    describeResponses(each, required[i] !== undefined, components, errorSchema)
  );

  const paths: Record<string, Record<string, unknown>> = {};
  for (const [i, operation] of operations.entries()) {
    const { method, options } = operation.route;
    (paths[operation.path] ??= {})[method.toLowerCase()] = {
      operationId: operation.id,
      summary: options.summary,
      description: options.description,
      tags: options.tags,
      security: required[i],
      parameters: describeParameters(operation, components),
      requestBody: describeRequestBody(operation, components),
      responses: responses[i],
    };
  }
  const secured = required.some((each) => each !== undefined);
  // The copy has no undefined fields, and shares no object with a route or within itself.
  return JSON.parse(JSON.stringify({
    openapi: "3.1.0",
    info: { title, version, description },
    servers: servers?.map((url) => ({ url })),
    // It says that the other operations are open to all.
    security: secured ? [] : undefined,
    paths,
    components: {
      schemas: components.schemas,
      securitySchemes: secured ? security.schemes : undefined,
    },
  }));
}
