// Serves a folder of music as one endless MP3 stream that any number of listeners share.
//
//   npx tsx examples/radio.ts FOLDER [PORT]
//   ffplay http://127.0.0.1:8000/        or open it in a browser; /now says what is playing
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { basename } from 'node:path';
import { Writable } from 'node:stream';
import { AudioPlayer } from 'ossicle/player';

const [folder, port = '8000'] = process.argv.slice(2);
if (!folder) {
  console.error('Usage: radio.ts FOLDER [PORT]');
  process.exit(2);
}

/** About 16 seconds. A listener who falls further behind is dropped, so that nobody holds up the others. */
const MAX_BACKLOG_BYTES = 256 * 1024;
const listeners = new Set<ServerResponse>();

// An MP3 decoder can join at any frame, so each listener just gets the bytes from now on.
const broadcast = new Writable({
  write(chunk: Buffer, _encoding, done) {
    for (const listener of listeners) {
      if (listener.writableLength > MAX_BACKLOG_BYTES) listener.destroy();
      else listener.write(chunk);
    }
    done();
  },
});

const player = new AudioPlayer({
  source: folder,
  output: broadcast,
  format: 'mp3',
  bitrate: 128_000,
  loop: true,
  silence: true,
});

let nowPlaying: { title?: string; artist?: string } = {};
player.on('tags', (tags, _pictures, { path = '' }) => {
  nowPlaying = { title: tags.title ?? basename(path), artist: tags.artist };
  console.log(`playing ${JSON.stringify(nowPlaying)}`);
});
player.on('skip', (error, { path }) => console.error(`skipped ${JSON.stringify({ path, reason: error.message })}`));
player.on('end', () => console.error('The folder has nothing that plays.'));
player.on('error', (error) => console.error(error));

const server = createServer((request, response) => {
  if (request.url === '/now') {
    response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(nowPlaying));
  } else if (request.url === '/' && request.method === 'GET') {
    response.writeHead(200, { 'content-type': 'audio/mpeg', 'cache-control': 'no-store' }).flushHeaders();
    listeners.add(response);
    response.on('close', () => listeners.delete(response));
  } else {
    response.writeHead(404).end();
  }
});

server.listen(Number(port), '127.0.0.1', () => {
  console.log(`listening on http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
  player.play();
});
player.on('close', () => server.close().closeAllConnections());
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void player.close());
