import { must, should } from './rule.js';

const AUDIO = 'ISO/IEC 11172-3 and 13818-3';
const AAC = 'ISO/IEC 14496-3';
const ADTS = `${AAC}, "Audio_Data_Transport_Stream frame, ADTS"`;
const LATM = `${AAC}, "MPEG-4 Audio transport stream"`;
const CONFIG = `${AAC}, "AudioSpecificConfig"`;
const SYSTEMS = 'ISO/IEC 13818-1';

export const MPEG_RULES = {
  'mpeg.sync': must(`${AUDIO}, "Audio sequence"`, 'Frames follow each other with nothing but tags around them.'),
  'mpeg.truncated': must(`${AUDIO}, "Audio frame"`, 'Each frame is as long as its header says.'),
  'mpeg.header': must(`${AUDIO}, "Header"`, 'A header uses no reserved or forbidden value.'),
  'mpeg.layer2-mode': must(`${AUDIO}, "Header"`, 'MPEG-1 Layer II uses a bitrate that its mode allows.'),
  'mpeg.format-change': should(`${AUDIO}, "Header"`, 'The layer and the sample rate do not change.'),
  'mpeg.crc': must(`${AUDIO}, "Error check"`, 'The CRC matches the header and the protected bits.'),
  'mpeg.allocation': must(
    `${AUDIO}, "Audio data, Layer I", "Layer II"`,
    'The bit allocation is legal and fits the frame.',
  ),
  'mpeg.side-info': must(`${AUDIO}, "Audio data, Layer III"`, 'Big values, block types and Huffman tables are legal.'),
  'mpeg.reservoir': must(
    `${AUDIO}, "Audio data, Layer III"`,
    'Main data starts in bytes that earlier frames left free.',
  ),
  'mpeg.main-data': must(`${AUDIO}, "Audio data, Layer III"`, 'Main data ends within its own frame.'),
  'xing.frames': must('Xing and VBRI headers', 'The frame count is that of the stream.'),
  'xing.bytes': should('Xing and VBRI headers', 'The byte count is that of the stream.'),
  'xing.toc': should('Xing header', 'The seek table never falls.'),
  'lame.tag-crc': should('LAME tag', 'The CRC of the tag matches it.'),
  'lame.music': should('LAME tag', 'The music length and the music CRC are those of the stream.'),
  'lame.gapless': must('LAME tag', 'Delay and padding together are no longer than the stream.'),

  'aac.config': must(CONFIG, 'The config holds all the fields of its object type.'),
  'aac.object-type': must(CONFIG, 'The audio object type is a defined one.'),
  'aac.sample-rate': must(CONFIG, 'The sampling frequency is a defined index, or above zero.'),
  'aac.channels': must(CONFIG, 'The channel configuration is a defined one, or a program config gives channels.'),
  'aac.extension-flag': must(`${AAC}, "GASpecificConfig"`, 'extensionFlag is set for the error-resilient types alone.'),
  'aac.sbr': must(`${AAC}, "Signaling of SBR"`, 'SBR runs at the core rate or twice it.'),
  'aac.usac': must('ISO/IEC 23003-3, "UsacConfig"', 'The frame length index is a defined one.'),
  'aac.packet-bits': must(`${AAC}, "Buffer requirements"`, 'A packet has at most 6144 bits for each channel.'),
  'aac.first-element': must(`${AAC}, "raw_data_block"`, 'A packet starts with the element that its channels call for.'),
  'adts.sync': must(ADTS, 'Frames follow each other with nothing but tags around them.'),
  'adts.truncated': must(ADTS, 'Each frame is as long as its header says.'),
  'adts.header': must(ADTS, 'Layer, profile, sampling frequency and frame length are legal.'),
  'adts.fixed-header': must(ADTS, 'The fixed header is the same in every frame.'),
  'loas.sync': must(LATM, 'Frames follow each other with nothing but tags around them.'),
  'loas.truncated': must(LATM, 'Each frame is as long as its header says.'),
  'latm.config': must(LATM, 'The stream has a whole StreamMuxConfig, without reserved values.'),
  'latm.length': must(LATM, 'The payloads of an AudioMuxElement fill its frame.'),

  'ts.sync': must(`${SYSTEMS}, "Transport Stream packet layer"`, 'A sync byte starts every 188 bytes.'),
  'ts.truncated': must(`${SYSTEMS}, "Transport Stream packet layer"`, 'The last packet is whole.'),
  'ts.header': must(
    `${SYSTEMS}, "Transport Stream packet layer"`,
    'No error is flagged, and the adaptation field fits.',
  ),
  'ts.continuity': must(`${SYSTEMS}, "Transport Stream packet layer"`, 'The continuity counter of a PID has no gaps.'),
  'ts.section-crc': must(`${SYSTEMS}, "Program specific information"`, 'The CRC matches each PAT and PMT section.'),
  'ts.program': must(`${SYSTEMS}, "Program specific information"`, 'There is a PAT and a PMT.'),
  'ts.pes': must(`${SYSTEMS}, "PES packet"`, 'An audio PES packet has its start code and its stated length.'),
};
