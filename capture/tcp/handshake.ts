import { type ConnectFailure, type ConnectionSink, microsBetween, type Timestamp } from '../stream.ts';
import { isSeenElsewhere, type Segment, SHORTEST_TIMEOUT_MICROS } from './segment.ts';

const SLOW_MICROS = 500_000;
/** A client sends its SYN again after a second. */
const ANSWER_OVERDUE_MICROS = 1_000_000;
/** The largest difference between two hosts' clocks. The same packets any later are a replayed recording. */
const LARGEST_SKEW_MICROS = 300e6;
/** This many unanswered SYNs are reported without waiting for the end, which a live capture may never reach. */
const SYNS_IN_VAIN = 4;

/** How the opening of a connection went, from its first SYN on. */
export class Handshake {
  isOver = false;
  connectUs: number | undefined;
  failure: ConnectFailure | undefined;
  private syns = 1;
  private latestSyn: Timestamp;
  private readonly first: Pick<Segment, 'at' | 'ttl' | 'stamp' | 'ipId'>;

  constructor(
    private readonly sink: ConnectionSink,
    { at, ttl, stamp, ipId }: Segment,
  ) {
    this.first = { at, ttl, stamp, ipId };
    this.latestSyn = at;
  }

  /** Whether a SYN with the same sequence number is the first one, captured once more. */
  isCopy(syn: Segment): boolean {
    const { at, stamp, ipId } = this.first;
    const isSamePacket = (stamp !== 0 || ipId !== 0) && syn.stamp === stamp && syn.ipId === ipId;
    // A SYN that is sent again has a new timestamp, but may have the same id.
    const within = stamp !== 0 ? LARGEST_SKEW_MICROS : ANSWER_OVERDUE_MICROS;
    return isSeenElsewhere(this.first, syn) || (isSamePacket && microsBetween(at, syn.at) < within);
  }

  synAgain({ at }: Segment): void {
    if (this.isOver || !(microsBetween(this.latestSyn, at) >= SHORTEST_TIMEOUT_MICROS)) return;
    this.latestSyn = at;
    if (++this.syns === SYNS_IN_VAIN) this.fail('unanswered', at);
  }

  answered(at: Timestamp): void {
    if (this.isOver) return;
    const micros = microsBetween(this.first.at, at);
    this.failure = undefined;
    this.connectUs = micros >= 0 ? micros : undefined;
  }

  /** The client has gone on, or the server has sent data. */
  complete(at: Timestamp): void {
    const { syns, connectUs: micros } = this;
    this.isOver = true;
    this.failure = undefined;
    if (micros !== undefined && micros >= SLOW_MICROS)
      this.sink.transportEvent({ topic: 'slow-connect', syns, micros }, at);
  }

  fail(how: ConnectFailure, at: Timestamp): void {
    if (this.isOver || this.connectUs !== undefined) return;
    if (this.failure && (how === 'unanswered' || this.failure !== 'unanswered')) return;
    this.failure = how;
    const micros = Math.max(0, microsBetween(this.first.at, at));
    this.sink.transportEvent({ topic: 'connect-failed', how, syns: this.syns, micros }, at);
  }

  /** A client may give up without another packet. */
  timePassed(overdue: (since: Timestamp, micros: number) => boolean): void {
    if (this.syns > 1 && overdue(this.latestSyn, ANSWER_OVERDUE_MICROS)) this.fail('unanswered', this.latestSyn);
  }

  /** A lone SYN at the end of a capture proves nothing. */
  end(watchedUntil: Timestamp): void {
    if (this.syns > 1) this.fail('unanswered', this.latestSyn);
    else if (microsBetween(this.first.at, watchedUntil) >= ANSWER_OVERDUE_MICROS) this.fail('unanswered', watchedUntil);
  }
}
