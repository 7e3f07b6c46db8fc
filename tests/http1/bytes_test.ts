import { assertEquals } from "@std/assert";
import { FIELD_TEXT, fieldTextEnd } from "../../src/http1/bytes.ts";

Deno.test("a field's text ends at the first other byte, wherever in a word that falls", () => {
  for (const filler of [0x20, 0x61, 0x7e, 0x09, 0x80, 0xff]) {
    for (let byte = 0; byte < 256; byte++) {
      for (let place = 0; place < 11; place++) {
        const bytes = new Uint8Array(11).fill(filler).with(place, byte);
        const end = fieldTextEnd(bytes, new DataView(bytes.buffer), 0, 11);
        assertEquals(end, FIELD_TEXT[byte] === 1 ? 11 : place);
      }
    }
  }
});
