export { ID3V2_HEADER_BYTES, id3v2Bytes } from './id3v2/frames.js';
export { readId3v2 } from './id3v2/read.js';
export { type Id3v2Options, writeId3v2 } from './id3v2/write.js';
