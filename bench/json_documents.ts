// The inputs of the JSON benchmarks.

/** A request body of the usual size. */
export const smallBody: string = JSON.stringify({
  name: "Ada Example",
  email: "ada@example.com",
  age: 36,
  tags: ["admin", "ops"],
  address: { city: "London", zip: "N1 9GU" },
});

/** Name and text of each file in CONFORMANCE_DIR/documents, and of one generated document. */
export function largeDocuments(): [string, string][] {
  const variable = "CONFORMANCE_DIR";
  const root = isGranted({ name: "env", variable }) ? Deno.env.get(variable) : undefined;
  const folder = `${root}/documents`;
  const generated: [string, string] = ["generated", generate()];
  if (!root || !isGranted({ name: "read", path: folder })) return [generated];
  const files: [string, string][] = Array.from(Deno.readDirSync(folder), (entry) => entry.name)
    .filter((name) => name.endsWith(".json"))
    .sort()
    .map((name) => [name, Deno.readTextFileSync(`${folder}/${name}`)]);
  return [...files, generated];
}

function isGranted(permission: Deno.PermissionDescriptor): boolean {
  return Deno.permissions.querySync(permission).state === "granted";
}

/** About a megabyte of orders, with every kind of value, the same on every run. */
function generate(): string {
  let state = 8259;
  const random = () => (state = state * 48271 % 2147483647) / 2147483647;
  const below = (limit: number) => Math.floor(random() * limit);
  const words = ["parcel", "left at the door", "café", 'marked "fragile"', "two\nlines", "express"];
  const orders = Array.from({ length: 3000 }, (_, index) => ({
    id: 100_000 + index,
    placedAt: new Date(1.7e12 + below(1e10)).toISOString(),
    paid: random() < 0.8,
    coupon: random() < 0.7 ? null : `SAVE${below(50)}`,
    note: words[below(words.length)],
    position: [random() * 360 - 180, random() * 180 - 90],
    lines: Array.from({ length: 1 + below(6) }, () => ({
      sku: `item-${below(1e5)}`,
      quantity: 1 + below(9),
      price: below(1e4) / 100,
    })),
  }));
  return JSON.stringify({ orders });
}
