import type { Timestamp } from '../../capture/stream.ts';
import type { Alteration, Facts, Traits } from '../../dissectors/engine/message.ts';
import { footprintOf, type Value } from '../../dissectors/engine/value.ts';
import type { RequestStub, TrafficRecord } from '../../records/record.ts';

/** A longer key is not kept. */
const LONGEST_KEY = 256;

/** Who asks whom for what: the dimensions that many exchanges share. A whole transaction has no operation. */
export interface Call {
  readonly protocol: string;
  readonly server: string | undefined;
  readonly client: string | undefined;
  readonly clientName: string | undefined;
  readonly op: string | undefined;
  readonly target: string | undefined;
  readonly statement: string | undefined;
  readonly runs: string | undefined;
}

const OUTCOMES = { ok: 0, miss: 1, error: 2, unanswered: 3, declined: 4, event: 5 } as const;
export type Outcome = keyof typeof OUTCOMES;

/** Why an exchange failed or was declined. */
export interface Reason {
  /** What all with this reason share. */
  readonly cause: string;
  readonly error?: string;
  readonly errorType?: string;
  readonly isRetried?: boolean;
  readonly declined?: NonNullable<Facts['declined']> | 'lock' | 'rollback';
}

/** A request with its end, or an event. */
export interface Exchange {
  readonly call: Call;
  /** The reply, the event, or the notice that there was no reply. */
  readonly record: TrafficRecord;
  readonly request: Pick<RequestStub, 'n' | 'at' | 'key' | 'keyType' | 'partition' | 'traits' | 'alters'> | undefined;
  readonly outcome: Outcome;
  readonly reason: Reason | undefined;
  readonly micros: number;
  readonly bytes: number;
}

/** Microseconds since 1970, or 0 where there is no clock. */
export function microsOf({ seconds, nanos }: Pick<Timestamp, 'seconds' | 'nanos'>): number {
  return seconds * 1e6 + nanos / 1000 || 0;
}

/** A connection is young for so long. */
const YOUTH_MICROS = 10e6;

export function isYoungAt({ fromStart, opened }: TrafficRecord['connection'], micros: number): boolean {
  return fromStart && micros - microsOf(opened) < YOUTH_MICROS;
}

/** One exchange, which may stand for more of its call with the same outcome and about its latency and size. */
export class Sample {
  weight = 1;
  /** Of all that it stands for: when the first and the last began, and when the last ended. */
  first: number;
  last: number;
  until: number;
  readonly call: Call;
  readonly traits: Traits;
  readonly outcome: Outcome;
  readonly reason: Reason | undefined;
  readonly start: number;
  readonly micros: number;
  readonly bytes: number;
  readonly key: Value | undefined;
  readonly keyType: string | undefined;
  readonly partition: number | undefined;
  readonly alters: Alteration | undefined;
  /** Its outcome came in an event, after the reply. */
  readonly isNotified: boolean;
  /** Its request was seen, so it has a latency. */
  readonly isPaired: boolean;
  /** Its connection had just been opened. */
  readonly isYoung: boolean;
  /** The record to show, which is the request if there was no reply. */
  readonly n: number;
  readonly at: Timestamp;
  readonly conn: number;
  readonly clientAddress: string | undefined;

  constructor({ call, record, request, outcome, reason, micros, bytes }: Exchange, start: number) {
    const { connection } = record;
    const { key, keyType, traits } = request ?? record;
    const shown = request && (outcome === 'unanswered' || call.op === undefined) ? request : record;
    const isShort = typeof key === 'string' ? key.length <= LONGEST_KEY : footprintOf(key ?? 0) <= 4 * LONGEST_KEY;
    this.start = this.first = this.last = start;
    this.until = start + micros;
    this.call = call;
    this.traits = traits;
    this.outcome = outcome;
    this.reason = reason;
    this.micros = micros;
    this.bytes = bytes;
    this.key = isShort ? key : undefined;
    this.keyType = keyType;
    this.partition = request?.partition;
    this.alters = request?.alters;
    this.isNotified = record.kind === 'event';
    this.isPaired = request !== undefined;
    this.isYoung = isYoungAt(connection, start);
    this.n = shown.n;
    this.at = shown.at;
    this.conn = connection.conn;
    this.clientAddress = connection.client;
  }

  get end(): number {
    return this.start + this.micros;
  }

  get isTransaction(): boolean {
    return this.call.op === undefined;
  }

  /** Lets it stand for more. */
  take(weight: number, first: number, last: number, until: number): void {
    this.weight += weight;
    if (first < this.first) this.first = first;
    if (last > this.last) this.last = last;
    if (until > this.until) this.until = until;
  }
}

/** Exchanges are alike if they have one outcome, one power of two of latency and one power of four of size. All under 1 ms, or 512 bytes, are. */
export function bandOf({ outcome, micros, bytes }: Pick<Sample, 'outcome' | 'micros' | 'bytes'>): number {
  const latency = 32 - Math.clz32(Math.min(micros, 2 ** 31) | 1023);
  return (OUTCOMES[outcome] << 11) | (((32 - Math.clz32(bytes | 511)) >> 1) << 6) | latency;
}

/** The samples of one call that may stand for each other. */
export function stratumOf(exchange: Pick<Sample, 'outcome' | 'micros' | 'bytes' | 'reason'>): number | string {
  return exchange.reason === undefined ? bandOf(exchange) : `${bandOf(exchange)} ${exchange.reason.cause}`;
}
