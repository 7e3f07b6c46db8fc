/** The key under which a public class shows its inner part to the package's other folders. */
export const INNER: unique symbol = Symbol("inner");
