import { microsBetween } from '../../../capture/stream.ts';
import { microsOf } from '../../windows/sample.ts';
import { Evidence } from './evidence.ts';
import { EPISODE_GAP_MICROS } from './groups.ts';
import type { Lock, Obstacle, Owner } from './locks.ts';
import type { LongWait } from './long-wait.ts';

/** One wait of this length is enough. */
const LONG_MICROS = 1e6;
/** Shorter waits and refusals count from so many on, and from this share of the attempts. */
const FEWEST = 5;
const LEAST_SHARE = 0.2;
const LEAST_TOTAL_MICROS = 500_000;
/** Stray waits that lie further back are not the beginning of what follows. */
const STRAY_MICROS = 5e6;
/** A hold that is so many times longer than those before it is a new matter. */
const TIMES_USUAL = 10;
const MOST_CONTENDERS = 1000;
/** A refusal weighs as much as a wait of this length. */
const REFUSAL_MICROS = 100_000;

type Hold = Obstacle['hold'];

/** For how long the lock was out of reach, as far as one wait shows. */
function blockedMicros({ micros, until }: LongWait, hold: Hold): number {
  return Math.max(micros, hold ? microsBetween(hold.since, hold.until ?? until) : 0);
}

/** One spell of waits and refusals at a lock. */
export class Contention {
  readonly evidence = new Evidence();
  waits = 0;
  refusals = 0;
  attempts = 0;
  totalMicros = 0;
  longestMicros = 0;
  /** When it last refused, or kept someone waiting for a good part of the longest wait. */
  lastSerious = 0;
  /** Behind the longest wait, or else the first refusal. */
  hold: Hold;
  /** How often the lock had been taken when the spell began. */
  readonly holdsBefore: number;
  private readonly attemptsBefore: number;
  private latest: { readonly hold: Hold; readonly micros: number } | undefined;
  /** The longest that a hold before the latest kept others out. */
  private usualMicros = 0;
  private answeredWaits = 0;
  private longestRefusalMicros = 0;
  private readonly contenders = new Set<Owner>();

  constructor(
    readonly lock: Lock,
    private readonly firstHold: Hold,
  ) {
    this.holdsBefore = lock.holds;
    this.attemptsBefore = lock.attemptsBeforeHold;
  }

  /** To add waits that have not ended yet. */
  copy(): Contention {
    const parts = { evidence: Evidence.of([this.evidence]), contenders: new Set(this.contenders) };
    return Object.assign(new Contention(this.lock, this.firstHold), this, parts);
  }

  get weight(): number {
    return this.totalMicros + this.refusals * REFUSAL_MICROS;
  }

  get isNotable(): boolean {
    const { waits, refusals, attempts, totalMicros, longestMicros } = this;
    const isMany = (count: number): boolean => count >= FEWEST && count >= LEAST_SHARE * attempts;
    return longestMicros >= LONG_MICROS || isMany(refusals) || (isMany(waits) && totalMicros >= LEAST_TOTAL_MICROS);
  }

  /** Standbys try a lock that one owner keeps. One of them may take over, and keep it in turn. */
  get isElection(): boolean {
    const { lock, firstHold, refusals, answeredWaits } = this;
    const takeovers = lock.holds - (firstHold ? 1 : 0);
    const isKept = takeovers === 0 || (takeovers === 1 && lock.hold !== undefined && lock.hold !== firstHold);
    // A try with a timeout may be under way when the input ends.
    const onlyTries = answeredWaits <= takeovers && this.longestMicros < this.longestRefusalMicros + LONG_MICROS;
    return refusals > 0 && isKept && onlyTries && !firstHold?.owner.isTransaction && !this.isCrowded;
  }

  /** A standby makes one try at a time, now and then, though perhaps from a pool of threads. */
  private get isCrowded(): boolean {
    const clients = new Set([...this.contenders].map(({ process }) => process)).size;
    const clientMicros = clients * this.evidence.span.micros;
    const isBusy = this.totalMicros > clientMicros || this.refusals * LONG_MICROS > clientMicros;
    return this.contenders.size - clients >= FEWEST - 1 && isBusy;
  }

  /** Whether a wait is part of this spell, and not the first of another. */
  continuesWith(wait: LongWait, hold: Hold): boolean {
    const { start, end } = this.evidence.span;
    if (!start || !end) return true;
    const isSameHold = hold === this.latest?.hold;
    const mayPause = this.isNotable || (isSameHold && (hold !== undefined || this.refusals > 0));
    if (microsBetween(end, wait.request.at) > (mayPause ? EPISODE_GAP_MICROS : STRAY_MICROS)) return false;
    const usual = hold && isSameHold ? this.usualMicros : Math.max(this.usualMicros, this.latest?.micros ?? 0);
    const isGraver = usual > 0 && blockedMicros(wait, hold) >= Math.max(LONG_MICROS, TIMES_USUAL * usual);
    return !(isGraver && microsBetween(start, hold?.since ?? wait.request.at) > LONG_MICROS);
  }

  add(wait: LongWait, { hold, attempt }: Obstacle, isRefused: boolean): void {
    const { evidence, latest } = this;
    const { micros, isAnswered, record, until } = wait;
    const role = isRefused ? 'refused' : isAnswered ? undefined : 'unanswered';
    const { error: text, errorType } = record.message;
    evidence.add(wait.case, () => ({ role, micros, owner: hold?.owner.described, text, errorType }));
    evidence.span.cover(until);
    if (isRefused) {
      this.refusals++;
      this.longestRefusalMicros = Math.max(this.longestRefusalMicros, micros);
    } else {
      this.waits++;
      if (isAnswered) this.answeredWaits++;
    }
    this.attempts = Math.max(evidence.count, this.lock.attempts - this.attemptsBefore);
    this.totalMicros += micros;
    if (micros > this.longestMicros || !this.hold) this.hold = hold ?? this.hold;
    evidence.culprit = this.hold?.owner.connection.conn;
    this.longestMicros = Math.max(this.longestMicros, micros);
    if (isRefused || TIMES_USUAL * micros >= this.longestMicros) this.lastSerious = microsOf(until);
    if (latest && !(hold && hold === latest.hold)) this.usualMicros = Math.max(this.usualMicros, latest.micros);
    this.latest = { hold, micros: blockedMicros(wait, hold) };
    if (attempt && this.contenders.size < MOST_CONTENDERS) this.contenders.add(attempt.owner);
  }
}
