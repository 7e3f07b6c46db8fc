/**
 * HTTP/1.1 as bytes, with no I/O: the parser and encoder that the server itself uses.
 *
 * ```ts
 * import { Response } from "@amoeba/amoeba";
 * import { encodeResponse, parseRequest } from "@amoeba/amoeba/http1";
 *
 * const request = parseRequest(new TextEncoder().encode("GET /hello HTTP/1.1\r\n\r\n"));
 * const bytes = encodeResponse(Response.ok(`you asked for ${request.path}`));
 * ```
 *
 * @module
 */
export { ChunkedDecoder } from "./chunked.ts";
export { encodeResponse } from "./encode.ts";
export { parseRequest, type ParserOptions, RequestParser } from "./parser.ts";
export { parseTransferEncoding, type TransferCoding } from "./transfer_encoding.ts";
