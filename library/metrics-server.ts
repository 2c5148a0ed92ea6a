import type { IncomingMessage, ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { causeOf } from '../capture/capture-error.ts';
import type { Endpoint } from '../capture/stream.ts';
import { BoundedServer } from './bounded-server.ts';

const CONTENT_TYPE = 'text/plain; version=0.0.4; charset=utf-8';
const ACCEPTS_GZIP = /\bgzip\b(?!\s*;\s*q=0(?:\.0*)?(?![.\d]))/;
const CONNECTIONS = { most: 16, longestMs: 30_000 } as const;
/** After making a page it rests so many times as long, so no rate of scrapes takes the time that decoding needs. */
const REST_FACTOR = 9;
const LONGEST_REST_MS = 1000;

interface Page {
  readonly plain: Buffer;
  readonly gzipped: Buffer;
}

/** Serves `/metrics` over HTTP, with one request to a connection. It keeps no process alive. */
export class MetricsServer {
  private readonly server = new BoundedServer(
    (request, response) => this.answer(request, response),
    CONNECTIONS,
    (error) => this.warn(`cannot accept a scrape: ${causeOf(error)}`),
  );
  private nextPage: Promise<Page> | undefined;
  private restsUntil = 0;

  constructor(
    private readonly metrics: { text(): Promise<string> },
    private readonly warn: (text: string) => void,
  ) {}

  /** Gives the address that was bound. */
  listen(at: Endpoint): Promise<Endpoint> {
    return this.server.listen(at);
  }

  close(): void {
    this.server.close();
  }

  private async answer({ method, url = '', headers }: IncomingMessage, response: ServerResponse): Promise<void> {
    const send = (status: number, body: string | Buffer, more = {}): void => {
      const usual = { 'Content-Type': CONTENT_TYPE, 'Content-Length': Buffer.byteLength(body), Connection: 'close' };
      response.writeHead(status, { ...usual, ...more }).end(body);
    };
    if (url.split('?')[0] !== '/metrics') return send(404, 'The metrics are at /metrics.\n');
    if (method !== 'GET' && method !== 'HEAD') return send(405, 'Use GET.\n', { Allow: 'GET, HEAD' });
    try {
      this.nextPage ??= this.makePage();
      const page = await this.nextPage;
      if (!ACCEPTS_GZIP.test(`${headers['accept-encoding']}`)) return send(200, page.plain);
      send(200, page.gzipped, { 'Content-Encoding': 'gzip' });
    } catch (error) {
      this.warn(`cannot answer a scrape: ${causeOf(error)}`);
      send(500, 'The metrics could not be written.\n');
    }
  }

  /** All who ask during the rest share one page, which is made after they asked. */
  private async makePage(): Promise<Page> {
    await sleep(Math.max(0, this.restsUntil - performance.now()), undefined, { ref: false });
    this.nextPage = undefined;
    const began = performance.now();
    const plain = Buffer.from(await this.metrics.text());
    // In another thread it would take several turns of the event loop, which are long while input pours in.
    const gzipped = gzipSync(plain, { level: 1 });
    const ended = performance.now();
    this.restsUntil = ended + Math.min(REST_FACTOR * (ended - began), LONGEST_REST_MS);
    return { plain, gzipped };
  }
}
