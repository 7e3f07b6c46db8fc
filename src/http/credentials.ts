/** The headers that say who is calling, in lower case. `apiKeyAuth` adds the one that it reads. */
export const CREDENTIAL_FIELDS: Set<string> = new Set(["authorization", "cookie", "x-api-key"]);
