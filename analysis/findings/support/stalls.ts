import type { Timestamp } from '../../../capture/stream.ts';
import type { ConnectionInfo } from '../../../records/connection-info.ts';
import type { Silence } from '../../server-log.ts';
import { Evidence } from './evidence.ts';
import type { LongWait } from './long-wait.ts';
import { later, TimeSpan } from './time-span.ts';

const MOST_CONNECTIONS = 16;

/** One silence of a server, and the requests that waited in it. */
export class Stall {
  readonly waits = new Evidence();
  /** From when the server owed an answer until it spoke again, or was no longer watched. */
  readonly span = new TimeSpan();
  readonly connections = new Set<ConnectionInfo>();
  repliesOfOthers = 0;
  hasEnded = false;
  isShown = false;
  /** Something waited that neither a lock nor its own work could have held up. */
  hasPlainWaiter = false;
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
    this.hasPlainWaiter ||= request.traits.lookup === true || request.traits.session !== undefined;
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
