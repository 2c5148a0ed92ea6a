import { CaptureError, causeOf } from '../capture/capture-error.ts';
import { now } from '../capture/sockets/clock.ts';
import { dial, type Link, localOf, peerOf, type UpstreamTls } from '../capture/sockets/dial.ts';
import {
  type ConnectionSink,
  type Endpoint,
  type Ends,
  formatEndpoint,
  type Side,
  type Timestamp,
} from '../capture/stream.ts';
import type { Answer, Login } from '../dissectors/engine/probe.ts';
import type { Protocol } from '../dissectors/engine/protocol.ts';
import { plainFields } from '../dissectors/engine/tree.ts';
import { FOREIGN_SIGNATURES } from '../dissectors/foreign.ts';
import { RecordPipeline } from '../records/pipeline.ts';
import type { TrafficRecord } from '../records/record.ts';
import type { Pause, Source } from '../records/sources/source.ts';
import type { PipelineSettings } from '../records/streams/shared-state.ts';

/** How to reach one server, and as whom. */
export interface ServerSettings {
  readonly server: Endpoint;
  readonly tls: UpstreamTls | undefined;
  readonly timeoutMs: number;
  readonly login: Login;
  readonly analysis: PipelineSettings;
  /** Ends every dialogue with the server. */
  readonly signal?: AbortSignal;
}

interface Chunk {
  readonly side: Side;
  readonly bytes: Buffer;
  readonly at: Timestamp;
}

/** The reply, or why there is none. */
export type Outcome = TrafficRecord | string;

/** A connection of our own to a server, on which one request is asked at a time. */
export class Dialogue {
  readonly ends: Ends;
  readonly chunks: Chunk[] = [];
  /** The latest request. */
  request: TrafficRecord | undefined;
  private readonly decoding: ConnectionSink;
  private decodedChunks = 0;
  private settle: ((outcome: Outcome) => void) | undefined;
  /** Why nothing more can come. */
  private endedBecause: string | undefined;
  /** The first bytes of the answer, and how many more bytes it may have. */
  private head: Buffer | undefined;
  private room = 0;
  private malformed: TrafficRecord | undefined;

  private constructor(
    private readonly link: Link,
    protocol: Protocol,
    private readonly name: string,
    analysis: PipelineSettings,
  ) {
    this.ends = [localOf(link.tcp), peerOf(link.tcp)];
    const sink = { record: (record: TrafficRecord): void => this.hear(record) };
    const pipeline = new RecordPipeline({ ...analysis, forced: protocol, noWaiting: true }, sink);
    this.decoding = pipeline.open({ ends: this.ends, fromStart: true }, now(name));
    link.stream
      .on('data', (bytes: Buffer) => this.receive(bytes))
      .on('end', () => this.end('it closed the connection'))
      .on('error', (error) => this.end(causeOf(error)));
  }

  /** Throws a CaptureError. */
  static async open(
    protocol: Protocol,
    { server, tls, timeoutMs, analysis, signal: ofAll }: ServerSettings,
    own?: AbortSignal,
  ): Promise<Dialogue> {
    const name = formatEndpoint(server);
    const signal = AbortSignal.any([ofAll, own].filter((it) => it !== undefined));
    if (signal.aborted) throw new CaptureError(`cannot reach ${name}: stopped`);
    const link = await dial(server, tls, timeoutMs, signal).catch((error: unknown) => {
      throw new CaptureError(`cannot reach ${name}: ${causeOf(error)}`);
    });
    const dialogue = new Dialogue(link, protocol, name, analysis);
    const stop = (): void => dialogue.end('stopped');
    signal.addEventListener('abort', stop);
    link.stream.once('close', () => signal.removeEventListener('abort', stop));
    return dialogue;
  }

  async ask(bytes: Buffer, timeoutMs: number, longestAnswer = Number.POSITIVE_INFINITY): Promise<Outcome> {
    if (this.endedBecause !== undefined) return this.endedBecause;
    const timer = setTimeout(() => this.end(`silent for ${timeoutMs / 1000} s`), timeoutMs);
    const outcome = await new Promise<Outcome>((settle) => {
      this.settle = settle;
      this.head = this.malformed = undefined;
      this.room = longestAnswer;
      // The request is decoded only with the first bytes of the answer, so that the round trip does not include that.
      this.chunks.push({ side: 0, bytes, at: now(this.name) });
      this.link.stream.write(bytes);
    });
    clearTimeout(timer);
    return outcome;
  }

  close(): void {
    this.link.stream.destroy();
  }

  private receive(bytes: Buffer): void {
    this.chunks.push({ side: 1, bytes, at: now(this.name) });
    this.head ??= bytes;
    this.decode();
    this.room -= bytes.length;
    if (this.room < 0) this.end('it sent too much');
  }

  private decode(): void {
    for (const { side, bytes, at } of this.chunks.slice(this.decodedChunks))
      this.decoding.data(side, bytes, 0, bytes.length, at);
    this.decodedChunks = this.chunks.length;
  }

  private hear(record: TrafficRecord): void {
    if (record.kind === 'request' && record.from === 'client') this.request = record;
    if (record.kind !== 'response' || !record.request) return;
    if (record.isMalformed) this.malformed = record;
    else this.settle?.(record);
  }

  private end(why: string): void {
    this.decode();
    this.endedBecause ??= why;
    const isFirst = this.chunks.findLastIndex(({ side }) => side === 0) === 0;
    if (!this.head) this.settle?.(why);
    else if (isFirst) this.settle?.(describeUnexpected(this.head));
    else this.settle?.(`${why}, after ${this.malformed ? 'a malformed reply' : 'bytes that are no whole reply'}`);
  }
}

function describeUnexpected(head: Buffer): string {
  const known = FOREIGN_SIGNATURES.find(({ matches }) => matches(head, true));
  if (!known) return `it sent something else, beginning ${head.toString('hex', 0, 8)}`;
  return `it speaks ${known.description}${known.protocol === 'tls' ? '; try --tls' : ''}`;
}

/** It is read anew each time, with the names that have been learned since. */
export function answerOf(reply: TrafficRecord): Answer {
  return {
    get message() {
      if (reply.message.missingNames) reply.refresh();
      return reply.message;
    },
    get fields() {
      return plainFields(reply.tree());
    },
  };
}

/** The dialogues as a source, to be shown like any other traffic. */
export function replayed(name: string, dialogues: readonly Dialogue[]): Source {
  return {
    name,
    live: false,
    async *feed(pipeline): AsyncGenerator<Pause> {
      for (const { ends, chunks } of dialogues) {
        const connection = pipeline.open({ ends, fromStart: true }, chunks[0]?.at as Timestamp);
        for (const { side, bytes, at } of chunks) connection.data(side, bytes, 0, bytes.length, at);
        connection.end({ reason: 'input-ended' }, chunks.at(-1)?.at as Timestamp);
        yield 'read';
      }
    },
  };
}
