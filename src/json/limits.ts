// What a JsonValue can hold (RFC 8259 §9 lets an implementation set such limits).

export const MAX_DEPTH = 512;
export const MAX_UINT = 2n ** 64n - 1n;
export const MAX_INT = 2n ** 63n - 1n;
export const MIN_INT = -(2n ** 63n);
