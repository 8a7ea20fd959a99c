// A transcoding HTTP server.
//   npx tsx examples/server.ts 8080
//   curl --data-binary @examples/hello.wav 'http://127.0.0.1:8080/?format=opus&bitrate=24000' -o hello.opus
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { OssicleError, type OssicleErrorCode, type TranscodeOptions, transcode } from 'ossicle';

const CONTENT_TYPES = new Map([
  ['opus', 'audio/ogg'],
  ['webm', 'audio/webm'],
  ['m4a', 'audio/mp4'],
  ['mp3', 'audio/mpeg'],
  ['flac', 'audio/flac'],
  ['wav', 'audio/wav'],
]);

const STATUS: Partial<Record<OssicleErrorCode, number>> = {
  INVALID_ARGUMENT: 400,
  LIMIT: 413,
  UNSUPPORTED: 415,
  MALFORMED: 422,
};
const TIME_LIMIT_MS = 10 * 60_000;

function optionsOf(query: URLSearchParams): TranscodeOptions & { format: string } {
  const numberIn = (name: string): number | undefined => (query.has(name) ? Number(query.get(name)) : undefined);
  const format = query.get('format') ?? 'opus';
  if (!CONTENT_TYPES.has(format)) {
    throw new OssicleError('INVALID_ARGUMENT', `format must be one of ${[...CONTENT_TYPES.keys()].join(', ')}.`);
  }
  return {
    format,
    bitrate: numberIn('bitrate'),
    sampleRate: numberIn('sampleRate'),
    channels: numberIn('channels'),
    limits: { channels: 8, sampleRate: 192_000, spoolBytes: 2 ** 30 },
  };
}

async function handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
  const stop = new AbortController();
  const timer = setTimeout(() => stop.abort(new OssicleError('LIMIT', 'the job took too long.')), TIME_LIMIT_MS);
  response.on('close', () => stop.abort(new OssicleError('IO', 'the client hung up.')));
  try {
    const options = optionsOf(new URLSearchParams(request.url?.split('?')[1]));
    response.setHeader('content-type', CONTENT_TYPES.get(options.format) as string);
    await transcode(request, response, { ...options, signal: stop.signal });
  } catch (error) {
    if (!(error instanceof OssicleError)) console.error(error);
    // Once audio has gone out, transcode breaks the connection so that half a file never passes for the whole.
    if (response.headersSent) return;
    const status = error instanceof OssicleError ? STATUS[error.code] : undefined;
    response.writeHead(status ?? 500, {
      'content-type': 'text/plain; charset=utf-8',
      'x-content-type-options': 'nosniff',
    });
    response.end(`${status ? (error as Error).message : 'the job failed.'}\n`);
  } finally {
    clearTimeout(timer);
  }
}

const server = createServer(handle).listen(Number(process.argv[2] ?? 8080), '127.0.0.1', () => {
  console.log(`listening on http://127.0.0.1:${(server.address() as AddressInfo).port}`);
});
process.once('SIGTERM', () => server.close());
