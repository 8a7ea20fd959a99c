import { concat, latin1 } from '../bytes.js';
import { crc32Reflected } from '../crc.js';

const SIGNATURE = Uint8Array.of(0x89, 0x50, 0x4e, 0x47, 0x0d, 0x0a, 0x1a, 0x0a);
const PALETTE_COLOUR_TYPE = 3;

const uint32 = (value: number): Uint8Array => Uint8Array.of(value >>> 24, value >>> 16, value >>> 8, value);

function chunk(type: string, data: Uint8Array): Uint8Array {
  const body = concat([new TextEncoder().encode(type), data]);
  return concat([uint32(data.length), body, uint32(~crc32Reflected(body, 0, body.length, 0xffffffff))]);
}

/** A PNG as a data URL. `rows` hold indexes into `palette`, which is a run of RGB triples. */
export async function pngDataUrl(rows: Uint8Array[], palette: Uint8Array): Promise<string> {
  // Each row starts with its filter type, 0 for none.
  const scanlines = concat(rows.flatMap((row) => [Uint8Array.of(0), row]));
  const deflated = new Blob([scanlines]).stream().pipeThrough(new CompressionStream('deflate'));
  const header = concat([uint32(rows[0].length), uint32(rows.length), Uint8Array.of(8, PALETTE_COLOUR_TYPE, 0, 0, 0)]);
  const png = concat([
    SIGNATURE,
    chunk('IHDR', header),
    chunk('PLTE', palette),
    chunk('IDAT', new Uint8Array(await new Response(deflated).arrayBuffer())),
    chunk('IEND', new Uint8Array(0)),
  ]);
  return `data:image/png;base64,${btoa(latin1(png, 0, png.length))}`;
}
