import type { Timestamp } from '../stream.ts';
import type { Input } from './input.ts';

const INTERRUPTS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
/** libpcap keeps a packet for up to a second before tcpdump sees it. */
const BUFFERED_MS = 1250;
/** So long without input, and nothing is queued behind what was read. */
const CAUGHT_UP_MS = 200;
const LONGEST_MS = 4000;
/** For a tool to write what it has, once it is told to end. */
const LAST_WORDS_MS = 2000;

/**
 * When an interrupt stops the reading of another program's output, what passed before it is still on its way.
 * This puts the stop off until that has been read. A stop for any other reason takes effect at once.
 */
export class WindDown {
  private readonly stop = new AbortController();
  readonly signal: AbortSignal = this.stop.signal;
  /** Only those that the program handles: listening to another would keep it from ending the process. */
  private readonly interrupts: NodeJS.Signals[];
  private isInterrupting = false;
  private interruptedAt: number | undefined;
  private endedAt: number | undefined;

  constructor(
    private readonly inputs: readonly Input[],
    private readonly asked: AbortSignal,
    private readonly warn: (text: string) => void,
  ) {
    const piped = inputs.every(({ isPipe }) => isPipe);
    this.interrupts = INTERRUPTS.filter((name) => piped && process.listenerCount(name) > 0);
    for (const name of this.interrupts) process.prependListener(name, this.onInterrupt);
    asked.addEventListener('abort', this.onAbort);
    if (asked.aborted) this.onAbort();
  }

  get hasBegun(): boolean {
    return this.interruptedAt !== undefined;
  }

  /** Call often, with how long the input has been quiet and the time of the last packet. */
  tick(quietMs: number, lastPacket: Timestamp | undefined): void {
    const { interruptedAt, endedAt, inputs } = this;
    const now = Date.now();
    if (endedAt !== undefined && now - endedAt >= LAST_WORDS_MS) this.stop.abort();
    if (interruptedAt === undefined || endedAt !== undefined || now - interruptedAt < BUFFERED_MS) return;
    const readUpTo = lastPacket ? lastPacket.seconds * 1000 + lastPacket.nanos / 1e6 : 0;
    const caughtUp = quietMs >= CAUGHT_UP_MS || readUpTo >= interruptedAt;
    if (!caughtUp && now - interruptedAt < LONGEST_MS) return;
    if (!caughtUp) this.warn('more input was waiting after the interrupt, and was not read');
    this.endedAt = now;
    for (const input of inputs) input.end?.();
    if (!inputs.every(({ end }) => end)) this.stop.abort();
  }

  close(): void {
    for (const name of this.interrupts) process.off(name, this.onInterrupt);
    this.asked.removeEventListener('abort', this.onAbort);
    this.stop.abort();
  }

  private readonly onInterrupt = (): void => {
    this.isInterrupting = true;
    setImmediate(() => {
      this.isInterrupting = false;
    });
  };

  private readonly onAbort = (): void => {
    if (this.isInterrupting) this.interruptedAt = Date.now();
    else this.stop.abort();
  };
}
