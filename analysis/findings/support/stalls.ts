import { microsBetween, type Timestamp } from '../../../capture/stream.ts';
import type { ConnectionInfo } from '../../../records/connection-info.ts';
import { type Case, caseOf } from '../../case.ts';
import type { Silence } from '../../server-log.ts';
import { Evidence } from './evidence.ts';
import type { LongWait } from './long-wait.ts';
import { later, TimeSpan } from './time-span.ts';

const MOST_CONNECTIONS = 16;
const MOST_STALLS = 256;

/** A write also waits for locks and backups. A get or a transaction's start seldom needs another server, and a login or heartbeat never. */
export const OWN_WORK = { unsure: 0, likely: 1, sure: 2 } as const;

/** One silence of a server, and the requests that waited in it. */
export class Stall {
  readonly waits = new Evidence();
  /** From when the server owed an answer until it spoke again, or was no longer watched. */
  readonly span = new TimeSpan();
  /** With the time in which requests waited on each. */
  private readonly connections = new Map<ConnectionInfo, TimeSpan>();
  repliesOfOthers = 0;
  hasEnded = false;
  isShown = false;
  /** How surely the server could have answered some waiter by itself. */
  ownWork: number = OWN_WORK.unsure;
  /** The request that waited first, and if it is one that can keep a server busy, what it was. */
  first: { readonly at: Timestamp; readonly heavyCall: Case | undefined } | undefined;
  /** One slow statement is the matter of `slow-query`. */
  hasOnlyStatements = true;

  constructor(readonly from: Timestamp) {}

  copy(): Stall {
    const spanOf = (span: TimeSpan): TimeSpan => new TimeSpan().cover(span.start, span.end);
    return Object.assign(new Stall(this.from), this, {
      waits: Evidence.of([this.waits]),
      span: spanOf(this.span),
      connections: new Map([...this.connections].map(([connection, span]) => [connection, spanOf(span)])),
    });
  }

  get isProven(): boolean {
    return this.isShown && !(this.hasOnlyStatements && this.waits.count === 1);
  }

  /** Whether the server's TCP acknowledged the waiting requests. Each connection speaks only for its own. */
  get acknowledged(): 'all' | 'some' | 'none' | 'unknown' {
    const verdicts = [...this.connections].map(([{ holdups, clientSide, ending }, waited]) => {
      const isStuck = holdups.some(
        ({ kind, from, since, until }) =>
          kind === 'unacknowledged' && from === clientSide && waited.touches(new TimeSpan().cover(since, until)),
      );
      if (isStuck) return false;
      const longest = ending?.tcp?.longestUnacknowledgedUs[clientSide];
      return longest !== undefined && longest < this.span.micros / 2 ? true : undefined;
    });
    if (verdicts.includes(false)) return verdicts.includes(true) ? 'some' : 'none';
    return verdicts.includes(true) ? 'all' : 'unknown';
  }

  add(wait: LongWait, silence: Silence): void {
    const { request, record } = wait;
    wait.addTo(this.waits);
    this.span.cover(later(request.at, silence.from), silence.until);
    const waited = this.connections.get(record.connection) ?? new TimeSpan();
    waited.cover(later(request.at, silence.from), silence.until);
    if (this.connections.size < MOST_CONNECTIONS) this.connections.set(record.connection, waited);
    this.repliesOfOthers = Math.max(this.repliesOfOthers, silence.repliesOfOthers);
    this.hasEnded ||= wait.isAnswered;
    this.isShown ||= wait.showsStall;
    const { session, lookup, runsCode, scans } = request.traits;
    const isLikelyOwn = lookup || record.message.facts?.opens?.type === 'transaction';
    this.ownWork = Math.max(this.ownWork, session ? OWN_WORK.sure : isLikelyOwn ? OWN_WORK.likely : OWN_WORK.unsure);
    if (!this.first || microsBetween(request.at, this.first.at) > 0) {
      const isHeavy = runsCode || scans || request.statement !== undefined;
      this.first = { at: request.at, heavyCall: isHeavy ? caseOf(record) : undefined };
    }
    this.hasOnlyStatements &&= request.statement !== undefined;
  }
}

/** One server's stalls. At the limit, the shortest makes room. */
export class Stalls {
  private all: Stall[] = [];

  constructor(private readonly onFull: () => void) {}

  in({ from }: Silence): Stall {
    const known = this.all.findLast((stall) => stall.from === from);
    if (known) return known;
    if (this.all.length >= MOST_STALLS) this.all = this.proven;
    if (this.all.length >= MOST_STALLS) {
      this.all.sort((a, b) => b.span.micros - a.span.micros).pop();
      this.onFull();
    }
    const stall = new Stall(from);
    this.all.push(stall);
    return stall;
  }

  get proven(): Stall[] {
    return this.all.filter(({ isProven }) => isProven);
  }

  /** To add waits that have not ended yet. */
  copy(): Stalls {
    return Object.assign(new Stalls(() => {}), { all: this.all.map((stall) => stall.copy()) });
  }
}
