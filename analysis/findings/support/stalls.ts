import { microsBetween, type Timestamp } from '../../../capture/stream.ts';
import type { ConnectionInfo } from '../../../records/connection-info.ts';
import type { Silence } from '../../server-log.ts';
import { Evidence } from './evidence.ts';
import type { LongWait } from './long-wait.ts';
import { later, TimeSpan } from './time-span.ts';
import { callOf } from './words.ts';

const MOST_CONNECTIONS = 16;

/** A write also waits for locks and backups. A get or a transaction's start seldom needs another server, and a login or heartbeat never. */
export const OWN_WORK = { unsure: 0, likely: 1, sure: 2 } as const;

/** One silence of a server, and the requests that waited in it. */
export class Stall {
  readonly waits = new Evidence();
  /** From when the server owed an answer until it spoke again, or was no longer watched. */
  readonly span = new TimeSpan();
  readonly connections = new Set<ConnectionInfo>();
  repliesOfOthers = 0;
  hasEnded = false;
  isShown = false;
  /** How surely the server could have answered some waiter by itself. */
  ownWork: number = OWN_WORK.unsure;
  /** The request that waited first, and if it is one that can keep a server busy, what it was. */
  first: { readonly at: Timestamp; readonly heavyCall: string | undefined } | undefined;
  /** One slow statement is the matter of `slow-query`. */
  hasOnlyStatements = true;

  constructor(readonly from: Timestamp) {}

  get isProven(): boolean {
    return this.isShown && !(this.hasOnlyStatements && this.waits.count === 1);
  }

  add(wait: LongWait, silence: Silence): void {
    const { request, record } = wait;
    wait.addTo(this.waits);
    this.span.cover(later(request.at, silence.from), silence.until);
    if (this.connections.size < MOST_CONNECTIONS) this.connections.add(record.connection);
    this.repliesOfOthers = Math.max(this.repliesOfOthers, silence.repliesOfOthers);
    this.hasEnded ||= wait.isAnswered;
    this.isShown ||= wait.showsStall;
    const { session, lookup, runsCode, scans } = request.traits;
    const isLikelyOwn = lookup || record.message.facts?.opens?.type === 'transaction';
    this.ownWork = Math.max(this.ownWork, session ? OWN_WORK.sure : isLikelyOwn ? OWN_WORK.likely : OWN_WORK.unsure);
    if (!this.first || microsBetween(request.at, this.first.at) > 0) {
      const isHeavy = runsCode || scans || request.statement !== undefined;
      this.first = { at: request.at, heavyCall: isHeavy ? callOf(record) : undefined };
    }
    this.hasOnlyStatements &&= request.statement !== undefined;
  }
}

/** One server's stalls. Only the longest is kept whole. */
export class Stalls {
  latest: Stall | undefined;
  /** Of those before the latest. */
  private longestBefore: Stall | undefined;
  private readonly before = new Evidence();
  /** When clients sent it bytes again that its TCP had not acknowledged. */
  readonly unacknowledged: TimeSpan[] = [];

  in({ from }: Silence): Stall {
    if (this.latest?.from === from) return this.latest;
    this.longestBefore = this.longest;
    if (this.latest?.isProven) {
      this.before.count++;
      this.before.span.cover(this.latest.span.start, this.latest.span.end);
    }
    this.latest = new Stall(from);
    return this.latest;
  }

  get longest(): Stall | undefined {
    const { latest, longestBefore } = this;
    return latest?.isProven && latest.span.micros > (longestBefore?.span.micros ?? 0) ? latest : longestBefore;
  }

  get count(): number {
    return this.before.count + Number(this.latest?.isProven ?? false);
  }

  get span(): TimeSpan {
    const latest = this.latest?.isProven ? this.latest.span : undefined;
    return new TimeSpan().cover(this.before.span.start, this.before.span.end, latest?.start, latest?.end);
  }
}
