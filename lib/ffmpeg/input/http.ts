// HTTP and HTTPS inputs, with ranges for seeking and for reconnecting.
import { readFile } from 'node:fs/promises';
import { request as httpRequest, type IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { ignore } from '../../core/async.js';
import type { ByteSource } from '../../core/io/source.js';
import { hostPath, protocolOf } from '../host.js';
import { Failure, failureAt } from '../log.js';
import { type Context, versionName } from '../program.js';
import { checkProtocol, type UrlRequest } from './protocols.js';

const MAX_REDIRECTS = 8;
/** A gap that is quicker to read through than to ask again. */
const SHORT_SEEK_BYTES = 1 << 18;
const DEFAULT_DELAY_MAX_SECONDS = 120;
const CREDENTIALS = ['authorization', 'cookie', 'host'];

const STATUS_TEXTS: Record<number, string> = {
  400: '400 Bad Request',
  401: '401 Unauthorized (authorization failed)',
  403: '403 Forbidden (access denied)',
  404: '404 Not Found',
};

class StatusFailure extends Failure {
  readonly status: number;

  constructor(url: string, status: number) {
    const known = STATUS_TEXTS[status] ?? (status >= 500 ? '5XX Server Error reply' : `${status}`);
    super(`HTTP error ${status}\n${url}: Server returned ${known}`, { code: -5, text: `Server returned ${known}` });
    this.status = status;
  }
}

export async function openHttp(request: UrlRequest, context: Context): Promise<ByteSource> {
  context.job.readsStream = true;
  const source = new HttpSource(request, context);
  await source.open();
  return source;
}

class HttpSource implements ByteSource {
  /** Set only if the server takes ranges. */
  size?: number;
  readonly #request: UrlRequest;
  readonly #context: Context;
  readonly #ended = new AbortController();
  #length?: number;
  #response?: IncomingMessage;
  #body?: AsyncIterator<Buffer>;
  #chunk: Buffer = Buffer.alloc(0);
  /** The offset in the resource of the first byte of `#chunk`. */
  #position = 0;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(request: UrlRequest, context: Context) {
    this.#request = request;
    this.#context = context;
    context.job.onStop(() => {
      this.#ended.abort();
      this.#response?.destroy();
    });
  }

  async open(): Promise<void> {
    const { headers, statusCode } = await this.#connect(0);
    const total = /\/(\d+)$/.exec(headers['content-range'] ?? '')?.[1] ?? headers['content-length'];
    this.#length = total === undefined ? undefined : Number(total);
    const takesRanges = statusCode === 206 || headers['accept-ranges'] === 'bytes';
    if (this.#request.options.boolean('seekable') ?? takesRanges) this.size = this.#length;
  }

  /** Several readers may share the source, so reads take turns. */
  read(into: Uint8Array, position: number): Promise<number> {
    const reading = this.#queue.then(() => this.#read(into, this.size === undefined ? this.#position : position));
    this.#queue = reading.catch(ignore);
    return reading;
  }

  async #read(into: Uint8Array, position: number): Promise<number> {
    if (position >= (this.size ?? Infinity)) return 0;
    if (position < this.#position || position > this.#position + SHORT_SEEK_BYTES) await this.#connect(position);
    for (let delay = 0; position >= this.#position + this.#chunk.length; ) {
      this.#position += this.#chunk.length;
      this.#chunk = Buffer.alloc(0);
      const step = await this.#inTime(this.#body?.next(), this.#response).catch((error: Error) => error);
      if (step && !(step instanceof Error) && !step.done) {
        this.#chunk = step.value;
        continue;
      }
      this.#context.job.throwIfStopped();
      const cause = step instanceof Error ? step.message : 'End of file';
      const isCut = step instanceof Error || this.#position < (this.#length ?? 0);
      if (!this.#reconnects(isCut) || !(await this.#waitToReconnect(delay, cause))) {
        if (isCut) this.#context.job.damage(`http: the stream ends prematurely at ${this.#position} (${cause}).`);
        return 0;
      }
      delay = 1 + 2 * delay;
      this.#body = undefined;
      await this.#connect(position).catch(ignore);
    }
    const part = this.#chunk.subarray(position - this.#position, position - this.#position + into.length);
    into.set(part);
    this.#chunk = this.#chunk.subarray(position - this.#position + part.length);
    this.#position = position + part.length;
    return part.length;
  }

  #reconnects(isCut: boolean): boolean {
    const { options } = this.#request;
    if (this.size === undefined && !options.boolean('reconnect_streamed')) return false;
    // A resource of known length that has all arrived has nothing more to give.
    const mayGoOn = isCut || this.#length === undefined;
    return Boolean((isCut && options.boolean('reconnect')) || (mayGoOn && options.boolean('reconnect_at_eof')));
  }

  /** False once the delay has grown past `-reconnect_delay_max`. */
  async #waitToReconnect(seconds: number, cause: string): Promise<boolean> {
    if (seconds > (this.#request.options.number('reconnect_delay_max', 0) ?? DEFAULT_DELAY_MAX_SECONDS)) return false;
    const text = `Will reconnect at ${this.#position} in ${seconds} second(s), error=${cause}.`;
    this.#context.log.print('warning', text, 'http');
    await sleep(1000 * seconds, undefined, { signal: this.#ended.signal });
    return true;
  }

  async #connect(position: number): Promise<IncomingMessage> {
    const { options, url } = this.#request;
    this.#response?.destroy();
    // A live stream has no offsets: it goes on from wherever it is now.
    const isLive = this.#response !== undefined && this.#length === undefined;
    for (let delay = 0; ; delay = 1 + 2 * delay) {
      try {
        const response = await this.#follow(isLive ? 0 : position);
        const start = Number(/^bytes (\d+)-/.exec(response.headers['content-range'] ?? '')?.[1] ?? 0);
        [this.#response, this.#body, this.#chunk] = [response, response[Symbol.asyncIterator](), Buffer.alloc(0)];
        if (!isLive && start > position) throw new Failure(`${url}: the server sent the wrong range`);
        // A server that ignores the range starts again, and the reader skips what it has had.
        this.#position = isLive ? position : start;
        return response;
      } catch (error) {
        this.#context.job.throwIfStopped();
        const statuses = options.text('reconnect_on_http_error')?.split(',') ?? [];
        const retries =
          error instanceof StatusFailure
            ? statuses.includes(`${error.status}`) || statuses.includes(`${Math.floor(error.status / 100)}xx`)
            : !(error instanceof Failure) && options.boolean('reconnect_on_network_error');
        if (retries && (await this.#waitToReconnect(delay, (error as Error).message.split('\n')[0]))) continue;
        const failure = failureAt(url, error);
        throw failure instanceof Failure ? failure : new Failure(`${url}: ${(error as Error).message}`);
      }
    }
  }

  async #follow(position: number): Promise<IncomingMessage> {
    const first = new URL(this.#request.url);
    for (let url = first, redirects = 0; ; redirects++) {
      const protocol = protocolOf(url.href);
      if (protocol !== 'http' && protocol !== 'https') throw new Failure(`${first}: it redirects to ${protocol}:`);
      for (const layer of protocol === 'https' ? ['https', 'tls', 'tcp'] : ['http', 'tcp'])
        checkProtocol(layer, this.#request);
      const headers = this.#headers(url, position);
      if (url.hostname !== first.hostname) for (const name of CREDENTIALS) headers.delete(name);
      const response = await this.#get(url, Object.fromEntries(headers.values()));
      const {
        statusCode = 0,
        headers: { location },
      } = response;
      if (statusCode < 300) return response;
      response.destroy();
      if (statusCode >= 400 || !location) throw new StatusFailure(this.#request.url, statusCode);
      if (redirects === MAX_REDIRECTS) throw new Failure(`${first}: too many redirects`);
      url = new URL(location, url);
    }
  }

  /** By lower-case name. */
  #headers(url: URL, position: number): Map<string, [name: string, value: string]> {
    const { options } = this.#request;
    const cookies = (options.text('cookies') ?? '').split(/\r?\n/).filter((cookie) => cookieApplies(cookie, url));
    const custom = (options.text('headers') ?? '').split(/\r?\n/).filter((line) => line.trim() !== '');
    const entries: [string, string | undefined][] = [
      ['User-Agent', options.text('user_agent') ?? `Lavf/${versionName()}`],
      ['Accept', '*/*'],
      ['Range', position > 0 || options.boolean('seekable') !== false ? `bytes=${position}-` : undefined],
      ['Referer', options.text('referer')],
      ['Cookie', cookies.map((cookie) => cookie.split(';')[0].trim()).join('; ')],
      ...custom.map((line): [string, string] => {
        const colon = line.indexOf(':');
        if (colon < 1) throw new Failure(`-headers: '${line}' is not of the form 'Name: value'.`);
        return [line.slice(0, colon).trim(), line.slice(colon + 1).trim()];
      }),
    ];
    // Node sends a header's characters as Latin-1, and ffmpeg sends UTF-8.
    const encode = (value: string): string => Buffer.from(value).toString('latin1');
    return new Map(entries.flatMap(([name, value]) => (value ? [[name.toLowerCase(), [name, encode(value)]]] : [])));
  }

  async #get(url: URL, headers: Record<string, string>): Promise<IncomingMessage> {
    const { options } = this.#request;
    const send = url.protocol === 'https:' ? (await import('node:https')).request : httpRequest;
    const caFile = options.text('ca_file');

    const settings = {
      headers,
      agent: false,
      signal: this.#ended.signal,

      rejectUnauthorized: options.boolean('tls_verify') ?? true,
      ca: caFile === undefined ? undefined : await readFile(hostPath(this.#context.host, caFile)),
    };
    const request = send(url, settings);
    const answered = new Promise<IncomingMessage>((resolve, reject) => {
      request.on('response', (response) => resolve(response.on('error', ignore)));
      request.on('error', reject).end();
    });
    return this.#inTime(answered, request);
  }

  /** The timeout runs only while we wait for the server, not while a slow reader holds us back. */
  async #inTime<Value>(
    wait: Promise<Value> | undefined,
    connection?: { destroy(error: Error): unknown },
  ): Promise<Value> {
    const { options } = this.#request;
    const microseconds = options.number('rw_timeout') || options.number('timeout') || 0;
    const expire = (): unknown => connection?.destroy(Object.assign(new Error('timed out'), { code: 'ETIMEDOUT' }));
    const timer = microseconds > 0 ? setTimeout(expire, Math.min(microseconds / 1000, 2 ** 31 - 1)) : undefined;
    try {
      return (await wait) as Value;
    } finally {
      clearTimeout(timer);
    }
  }
}

/** `cookie` is in the syntax of Set-Cookie. */
function cookieApplies(cookie: string, url: URL): boolean {
  const attribute = (name: string): string | undefined =>
    new RegExp(`;\\s*${name}=([^;]*)`, 'i').exec(cookie)?.[1].trim();
  const domain = attribute('domain')?.replace(/^\./, '');
  const isInDomain = !domain || [url.hostname, url.host].some((name) => `.${name}`.endsWith(`.${domain}`));
  return cookie.includes('=') && isInDomain && url.pathname.startsWith(attribute('path') ?? '/');
}
