import type { KeyLog, WantedSecret } from './key-log.ts';

const LONGEST_WAIT_MS = 3000;
const MOST_BYTES = 16 * 2 ** 20;
/** Roughly what it costs to hold an event, beside its bytes. */
const EVENT_BYTES = 512;

/** A connection that can stop for a secret. */
export interface Waiter {
  readonly wanted: WantedSecret | undefined;
  /** Goes on from where it stopped. On the last try, a missing secret is a failure. */
  retry(isLastTry: boolean): void;
}

interface Held {
  readonly since: number;
  readonly inputTime: number | undefined;
  readonly events: (() => void)[];
  bytes: number;
}

/** Holds back the events of connections whose secrets a growing key log may be about to get. */
export class SecretWait {
  /** The longest waiting come first. */
  private readonly held = new Map<Waiter, Held>();
  private bytes = 0;
  private inputTime: number | undefined;

  constructor(private readonly keyLog: KeyLog) {}

  get isEmpty(): boolean {
    return this.held.size === 0;
  }

  /** Takes the time up to which the input has been read, and gives that up to which nothing is held back. */
  timePassed(micros: number | undefined): number | undefined {
    this.inputTime = micros;
    const [oldest] = this.held.values();
    return oldest ? oldest.inputTime : micros;
  }

  /** Keeps `event` until the waiter has gone on. `size` is that of the bytes that it keeps alive. */
  hold(waiter: Waiter, size: number, event: () => void): void {
    const held = this.held.get(waiter) ?? { since: performance.now(), inputTime: this.inputTime, events: [], bytes: 0 };
    this.held.set(waiter, held);
    held.events.push(event);
    held.bytes += size + EVENT_BYTES;
    this.bytes += size + EVENT_BYTES;
    if (this.bytes <= MOST_BYTES) return;
    for (const [oldest, its] of this.held) {
      this.release(oldest, its, true);
      if (this.bytes <= MOST_BYTES) return;
    }
  }

  /** Lets those go on whose secret has come, or whose time is up. */
  lookAgain(): void {
    if (!this.isEmpty) this.keyLog.refresh();
    for (const [waiter, held] of this.held) {
      const isOver = performance.now() - held.since >= LONGEST_WAIT_MS;
      if (isOver || (waiter.wanted && this.keyLog.known(waiter.wanted))) this.release(waiter, held, isOver);
    }
  }

  finish(): void {
    for (const [waiter, held] of this.held) this.release(waiter, held, true);
  }

  private release(waiter: Waiter, held: Held, isLastTry: boolean): void {
    waiter.retry(isLastTry);
    let played = 0;
    // It may stop again, for the secret of its other direction.
    while (!waiter.wanted && played < held.events.length) held.events[played++]?.();
    held.events.splice(0, played);
    if (waiter.wanted) return;
    this.held.delete(waiter);
    this.bytes -= held.bytes;
  }
}
