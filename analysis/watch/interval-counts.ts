import { createHash } from 'node:crypto';
import type { Value } from '../../dissectors/engine/value.ts';
import { stringifyMarked } from '../../dissectors/engine/value-types.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { Counter, OTHERS } from '../counts/counter.ts';
import { Top } from '../counts/top.ts';
import { excerpt, keyExcerpt } from '../excerpt.ts';
import { sum } from '../numbers.ts';
import type { IntervalCounts } from '../report.ts';

const MOST_ROWS = 250;
const MOST_KEYS = 4096;
const HOT_KEYS = 50;
const LONGEST_NAME = 256;
/** A histogram costs too much for a key that comes once. */
const FEWEST_FOR_HISTOGRAM = 16;

/** What a row stands for. Each table fills in its own members. */
export interface RowName {
  readonly server?: string;
  readonly client?: string;
  readonly clientName?: string;
  readonly target?: string;
  readonly protocol?: string;
  readonly op?: string;
  readonly key?: Value;
  readonly keyType?: string;
}

/** The traffic of one server, client, target, operation or key in one interval. */
export class Row extends Counter {
  waiting = 0;
  longestWaitUs = 0;
  private early: number[] | undefined = [];

  constructor(
    readonly identity: string,
    public name: RowName,
  ) {
    super();
  }

  override add(record: TrafficRecord, latency: number | undefined): void {
    super.add(record, this.early ? undefined : latency);
    if (latency !== undefined && this.early?.push(latency) === FEWEST_FOR_HISTOGRAM) this.settle();
  }

  addWait(micros: number): void {
    this.waiting++;
    this.longestWaitUs = Math.max(this.longestWaitUs, micros);
  }

  figures(): IntervalCounts {
    this.settle();
    return { ...this.counts(), waiting: this.waiting, longestWaitUs: this.longestWaitUs || undefined };
  }

  /** The figures of several rows together. Only the waits of `latest` count, since earlier ones are over or counted again. */
  static together(rows: readonly Row[], latest: readonly Row[]): IntervalCounts {
    return {
      ...Counter.sum(rows.map((row) => row.settle())).counts(),
      waiting: sum(latest, ({ waiting }) => waiting),
      longestWaitUs: Math.max(0, ...latest.map(({ longestWaitUs }) => longestWaitUs)) || undefined,
    };
  }

  private settle(): this {
    for (const latency of this.early ?? []) this.latencies.add(latency);
    this.early = undefined;
    return this;
  }
}

/** Exact rows by name. Those beyond the limit share one. */
export class NamedRows {
  readonly rows = new Map<string, Row>();

  constructor(private readonly member: 'server' | 'client' | 'target' | 'op') {}

  of(name: string, protocol?: string): Row {
    let identity = excerpt(name, LONGEST_NAME);
    let row = this.rows.get(identity);
    // Two protocols seldom share an operation's name, so the longer identity is seldom made.
    if (row && row.name.protocol !== protocol) {
      identity = `${identity} ${protocol}`;
      row = this.rows.get(identity);
    }
    if (row) return row;
    if (this.rows.size >= MOST_ROWS && name !== OTHERS) return this.of(OTHERS);
    row = new Row(identity, { protocol, [this.member]: excerpt(name, LONGEST_NAME) });
    this.rows.set(identity, row);
    return row;
  }
}

/** A row for each service on each host. */
export class ClientRows extends NamedRows {
  constructor() {
    super('client');
  }

  /** `identity` tells the two names, and is made once for a connection. */
  ofService(identity: string, client: string, clientName: string | undefined): Row {
    const known = this.rows.get(identity);
    if (known) return known;
    if (this.rows.size >= MOST_ROWS) return this.of(OTHERS);
    const row = new Row(identity, { client, clientName });
    this.rows.set(identity, row);
    return row;
  }
}

/** Rows by key: exact up to a limit, at which the rarer half is forgotten. */
export class KeyRows {
  rows = new Map<string, Row>();
  isExact = true;

  of(target: string | undefined, key: Value, keyType: string | undefined): Row {
    const text = typeof key === 'object' ? stringifyMarked(key) : `${key}`;
    const whole = `${target}\0${keyType}\0${text}`;
    const isLong = whole.length > LONGEST_NAME;
    const identity = isLong ? createHash('sha256').update(whole).digest('base64') : whole;
    let row = this.rows.get(identity);
    if (row) return row;
    if (this.rows.size >= MOST_KEYS) this.forgetRarerHalf();
    const name = isLong
      ? { target: target && excerpt(target, LONGEST_NAME), key: keyExcerpt(key), keyType }
      : { target, key, keyType };
    row = new Row(identity, name);
    this.rows.set(identity, row);
    return row;
  }

  keepHottest(): void {
    const top = new Top<Row>(HOT_KEYS);
    for (const row of this.rows.values()) if (top.admits(heatOf(row))) top.add(heatOf(row), row);
    this.rows = new Map(top.items().map((row) => [row.identity, row]));
  }

  private forgetRarerHalf(): void {
    const rows = [...this.rows.values()];
    const median = Uint32Array.from(rows, heatOf).sort()[rows.length >> 1] as number;
    this.rows = new Map(rows.filter((row) => heatOf(row) > median).map((row) => [row.identity, row]));
    this.isExact = false;
  }
}

const heatOf = ({ requests, waiting }: Row): number => requests + waiting;
