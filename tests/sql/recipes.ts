import { ROOT } from "../support/program.ts";

/** The source of the block in a page of docs/ that exports `name`, to be run from anywhere. */
function recipeSource(page, name) {
  const blocks = Deno.readTextFileSync(`${ROOT}docs/${page}`).split(/^```(?:ts)?\n/m);
  return blocks.find((block) => new RegExp(`^export (async )?function ${name}\\b`, "m").test(block))
    .replaceAll("@amoeba/amoeba/sql", `file://${ROOT}src/sql/mod.ts`);
}

/** The function that a page of docs/ offers as a recipe. */
export async function recipe(page, name) {
  const path = await Deno.makeTempFile({ suffix: ".ts" });
  try {
    await Deno.writeTextFile(path, recipeSource(page, name));
    return (await import(`file://${path}`))[name];
  } finally {
    await Deno.remove(path);
  }
}
