// Media types by file extension, for what is commonly served on the web.

const TEXT: Record<string, string> = {
  "text/calendar": "ics",
  "text/css": "css",
  "text/csv": "csv",
  "text/html": "html htm",
  "text/javascript": "js mjs cjs",
  "text/markdown": "md markdown",
  "text/plain": "txt text log",
  "text/tab-separated-values": "tsv",
  "text/vtt": "vtt",
};

const OTHER: Record<string, string> = {
  "application/atom+xml": "atom",
  "application/dash+xml": "mpd",
  "application/epub+zip": "epub",
  "application/geo+json": "geojson",
  "application/gzip": "gz tgz",
  "application/json": "json map",
  "application/ld+json": "jsonld",
  "application/manifest+json": "webmanifest",
  "application/pdf": "pdf",
  "application/rss+xml": "rss",
  "application/toml": "toml",
  "application/vnd.apple.mpegurl": "m3u8",
  "application/vnd.openxmlformats-officedocument.presentationml.presentation": "pptx",
  "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet": "xlsx",
  "application/vnd.openxmlformats-officedocument.wordprocessingml.document": "docx",
  "application/wasm": "wasm",
  "application/x-ndjson": "ndjson jsonl",
  "application/x-tar": "tar",
  "application/xhtml+xml": "xhtml",
  "application/xml": "xml xsl",
  "application/yaml": "yaml yml",
  "application/zip": "zip",
  "application/zstd": "zst",
  "audio/aac": "aac",
  "audio/flac": "flac",
  "audio/mp4": "m4a",
  "audio/mpeg": "mp3",
  "audio/ogg": "ogg oga opus",
  "audio/wav": "wav",
  "font/otf": "otf",
  "font/ttf": "ttf",
  "font/woff": "woff",
  "font/woff2": "woff2",
  "image/apng": "apng",
  "image/avif": "avif",
  "image/bmp": "bmp",
  "image/gif": "gif",
  "image/heic": "heic",
  "image/jpeg": "jpg jpeg",
  "image/jxl": "jxl",
  "image/png": "png",
  "image/svg+xml": "svg",
  "image/tiff": "tif tiff",
  "image/vnd.microsoft.icon": "ico",
  "image/webp": "webp",
  "model/gltf+json": "gltf",
  "model/gltf-binary": "glb",
  "video/iso.segment": "m4s",
  "video/mp4": "mp4 m4v",
  "video/ogg": "ogv",
  "video/quicktime": "mov",
  "video/webm": "webm",
};

function byExtension(table: Record<string, string>, parameters: string): [string, string][] {
  return Object.entries(table).flatMap(([type, extensions]) =>
    extensions.split(" ").map((extension): [string, string] => [extension, type + parameters])
  );
}

const TYPES = new Map([...byExtension(TEXT, "; charset=utf-8"), ...byExtension(OTHER, "")]);

/** The `Content-Type` for a path. An unknown kind is one that browsers save and do not show. */
export function mediaTypeOf(path: string): string {
  const dot = path.lastIndexOf(".");
  return (dot !== -1 && TYPES.get(path.slice(dot + 1).toLowerCase())) || "application/octet-stream";
}
