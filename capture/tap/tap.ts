import { on } from 'node:events';
import { getPriority, setPriority } from 'node:os';
import { Worker } from 'node:worker_threads';
import { CaptureError } from '../capture-error.ts';
import type { StreamSink } from '../stream.ts';
import { type Batch, BatchPlayer, weightOf } from '../threads/batch.ts';
import { guarded } from './guard.ts';
import type { Followed, Route, TapSettings } from './tap-settings.ts';

/** What the relay's thread starts with, and what it says. */
export interface RelayOptions {
  readonly settings: TapSettings;
  readonly backlog: Int32Array;
  readonly counts: BigInt64Array;
}

/** Places in `counts`: bytes that were not sent to be decoded, and times that were sent and are still unread. */
export const COUNTS = { droppedBytes: 0, unreadTimes: 1 } as const;

export type RelayMessage =
  | { readonly routes: readonly Route[] }
  | { readonly failure: string }
  | { readonly warning: string }
  | { readonly followed: Followed }
  | { readonly batch: Batch }
  /** All that passed up to this time, in microseconds since 1970, has been sent. */
  | { readonly sentUntil: number }
  /** All that was relayed before the barrier of this number was asked for has been sent, or counted as dropped. */
  | { readonly barrier: number }
  | { readonly answers: number; readonly result: unknown }
  | { readonly done: true; readonly recordingFailed: boolean };

/** Commands to the relay's thread. */
export type Command =
  | 'stop'
  /** Stop for this reason once nothing needs the relay. */
  | { readonly stopWhenUnused: string }
  | { readonly barrier: number }
  /** For the code that changes messages. */
  | { readonly asks: number; readonly question: unknown };

const LOWEST_PRIORITY = 19;

/** A running relay, as the thread that decodes sees it. */
export class Tap {
  isRelaying = true;
  /** Known once it has stopped. */
  recordingFailed = false;
  /** All that passed up to this time has been read. */
  readUntil: number | undefined;
  private readonly finished: Promise<void>;
  private calls = 0;
  private readonly questions = new Map<number, (answer?: { readonly result: unknown }) => void>();
  private readonly barriers = new Map<number, () => void>();
  private reading: 'open' | 'complete' | 'failed' = 'open';

  private constructor(
    /** With the addresses that were bound. */
    readonly routes: readonly Route[],
    private readonly worker: Worker,
    private readonly messages: AsyncIterableIterator<RelayMessage[]>,
    private readonly backlog: Int32Array,
    private readonly counts: BigInt64Array,
  ) {
    this.finished = new Promise<void>((resolve) => {
      worker.on('exit', () => resolve());
      worker.on('message', (said: RelayMessage) => {
        if ('answers' in said) this.questions.get(said.answers)?.(said);
        if (!('done' in said)) return;
        this.recordingFailed = said.recordingFailed;
        resolve();
      });
    }).then(() => {
      this.isRelaying = false;
      for (const settle of this.questions.values()) settle();
    });
  }

  /**
   * Settles once it listens. `priority` is the niceness of this thread from then on, or 'guest' in another's program,
   * whose priority, stdio and flags for Node.js are left alone. Throws a CaptureError.
   */
  static async start(settings: TapSettings, priority: number | 'guest' = LOWEST_PRIORITY): Promise<Tap> {
    const backlog = new Int32Array(new SharedArrayBuffer(4));
    const counts = new BigInt64Array(new SharedArrayBuffer(16));
    const workerData: RelayOptions = { settings, backlog, counts };
    const apart = priority === 'guest' ? { execArgv: [], stdout: true, stderr: true } : {};
    const worker = new Worker(new URL('./relay-thread.cjs', import.meta.url), { workerData, ...apart });
    const messages: AsyncIterableIterator<RelayMessage[]> = on(worker, 'message');
    const [first] = (await messages.next()).value as [RelayMessage];
    if (!('routes' in first)) {
      await worker.terminate();
      throw new CaptureError('failure' in first ? first.failure : 'the relay did not start');
    }
    // Only on Linux is a priority a thread's own. There, decoding gives way to the traffic that it watches.
    if (priority !== 'guest' && process.platform === 'linux') setPriority(Math.max(priority, getPriority()));
    return new Tap(first.routes, worker, messages, backlog, counts);
  }

  /** Relayed but not decoded, because the reader was too far behind. */
  get droppedBytes(): number {
    return Number(Atomics.load(this.counts, COUNTS.droppedBytes));
  }

  /** Feeds the traffic to `sink` until `signal` aborts, and yields after each batch. */
  async *read(
    sink: StreamSink,
    signal: AbortSignal,
    warn: (text: string) => void,
    onFollowed: (followed: Followed) => void,
  ): AsyncGenerator<void> {
    const player = new BatchPlayer(guarded(sink, warn));
    signal.addEventListener('abort', () => this.stop());
    if (signal.aborted) this.stop();
    try {
      yield* this.play(player, warn, onFollowed);
      this.reading = 'complete';
    } finally {
      if (this.reading === 'open') this.reading = 'failed';
      for (const pass of this.barriers.values()) pass();
    }
  }

  /** Settles when `read` has fed all that was relayed before this call. Throws a CaptureError if it never will. */
  async barrier(): Promise<void> {
    if (this.reading === 'open') {
      const barrier = ++this.calls;
      this.worker.postMessage({ barrier } satisfies Command);
      await new Promise<void>((pass) => this.barriers.set(barrier, pass));
      this.barriers.delete(barrier);
    }
    if (this.reading === 'failed') throw new CaptureError('the tap no longer decodes its traffic');
  }

  /** Asks the code that changes messages, without waiting for `read`. Throws a CaptureError once the relay has stopped. */
  async ask(question: unknown): Promise<unknown> {
    const asks = ++this.calls;
    this.worker.postMessage({ asks, question } satisfies Command);
    const answer =
      this.isRelaying &&
      (await new Promise<{ readonly result: unknown } | undefined>((settle) => this.questions.set(asks, settle)));
    this.questions.delete(asks);
    if (!answer) throw new CaptureError('the tap has stopped');
    return answer.result;
  }

  private async *play(
    player: BatchPlayer,
    warn: (text: string) => void,
    onFollowed: (followed: Followed) => void,
  ): AsyncGenerator<void> {
    for (;;) {
      const [message] = (await this.messages.next()).value as [RelayMessage];
      if ('done' in message) return;
      if ('barrier' in message) this.barriers.get(message.barrier)?.();
      if ('warning' in message) warn(message.warning);
      if ('followed' in message) onFollowed(message.followed);
      if ('sentUntil' in message) {
        this.readUntil = message.sentUntil;
        Atomics.sub(this.counts, COUNTS.unreadTimes, 1n);
      }
      if (!('batch' in message)) continue;
      player.play(message.batch);
      Atomics.sub(this.backlog, 0, weightOf(message.batch));
      yield;
    }
  }

  /** For when `read` has failed: passes warnings on, and settles when the relay has stopped. */
  async relayUnread(warn: (text: string) => void): Promise<void> {
    this.worker.on('message', (message: RelayMessage) => 'warning' in message && warn(message.warning));
    await this.messages.return?.();
    await this.finished;
  }

  stop(): void {
    this.worker.postMessage('stop' satisfies Command);
  }

  /** Stops as soon as there is neither a client nor a recording. If that is not now, it warns of `trouble`, once. */
  stopWhenUnused(trouble: string): void {
    this.worker.postMessage({ stopWhenUnused: trouble } satisfies Command);
  }

  /** Stops it if it still runs, and waits until the recording is whole. */
  async close(): Promise<void> {
    this.stop();
    await this.finished;
    await this.worker.terminate();
  }
}
