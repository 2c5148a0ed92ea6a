import { now } from '../../capture/sockets/clock.ts';
import type { Side, Timestamp } from '../../capture/stream.ts';
import { TAP_NAME } from '../../capture/tap/tap-settings.ts';
import type { Wire } from '../../capture/tap/wire.ts';
import { NOT_A_MESSAGE } from '../../dissectors/engine/protocol.ts';
import type { Budget } from '../../records/limits.ts';
import { ByteWindow } from '../../records/streams/byte-window.ts';
import { type Held, HeldMessages } from './held-messages.ts';

/** An unfinished message whose bytes stop for so long may be none, and its peer may wait for an answer to them. */
const PATIENCE_MS = 1000;
/** Of messages that are held or wait behind one. Each also counts for the memory that keeping it takes. */
const MOST_HELD_BYTES = 16 * 2 ** 20;
const BYTES_PER_HELD = 1024;

/** What is done with a message instead of forwarding it. */
export type Treatment = (arrived: Timestamp) => void;

export interface Inspector {
  /** As `Conversation.measure`. */
  measure(from: Side, bytes: Buffer, start: number, end: number, earlier: number): number;
  /** `isGone`: its beginning has been forwarded, so it can only be noted. */
  inspect(from: Side, bytes: Buffer, start: number, end: number, at: Timestamp, isGone: boolean): Treatment | undefined;
  /** What could be forwarded for now has been. */
  passed(from: Side): void;
  warnOnce(text: string): void;
}

/** One direction of a connection: cuts it into messages, forwards those that are left alone, and holds others. */
export class Lane {
  /** The boundaries of its messages are unknown, so its bytes only pass. */
  isLost = false;
  private readonly window: ByteWindow;
  /** What `measure` last said of the unfinished message, and how much of that has been forwarded. */
  private need = 0;
  private gone = 0;
  private arrived: Timestamp = now(TAP_NAME);
  private patience: NodeJS.Timeout | undefined;
  /** Nothing is taken from the window meanwhile, and what arrives waits. */
  private isSuspended = false;
  private readonly waiting: { readonly bytes: Buffer; readonly at: Timestamp }[] = [];
  /** No message is forwarded in part while any is held, so a held one can always be forwarded or shown. */
  private readonly held = new HeldMessages(() => this.releaseDue());
  private cancelWork: (() => void) | undefined;
  private heldBytes = 0;
  private readonly atNextBoundary: (() => void)[] = [];
  private state: 'open' | 'ending' | 'over' = 'open';

  constructor(
    private readonly from: Side,
    private readonly wire: Wire,
    private readonly inspector: Inspector,
    private readonly budget: Budget,
  ) {
    this.window = new ByteWindow(budget);
  }

  /** No more messages can be told apart in it. */
  get isSpent(): boolean {
    return this.isLost || this.state === 'over';
  }

  get isHolding(): boolean {
    return this.isSuspended || !this.held.isEmpty;
  }

  data(bytes: Buffer, at: Timestamp): void {
    if (this.isSuspended) {
      this.waiting.push({ bytes, at });
      this.count(bytes.length, 1);
      return;
    }
    this.arrived = at;
    this.window.append(bytes, 0, bytes.length);
    this.pump(at);
  }

  end(): void {
    if (this.state === 'open') this.state = 'ending';
    this.finishIfDue();
  }

  /** Shows what is left, and with `forwards` also passes on what was not held back on purpose. */
  abandon(forwards: boolean): void {
    if (this.state === 'over') return;
    this.state = 'over';
    clearTimeout(this.patience);
    for (const held of this.held.takeAll()) held.cancel?.();
    this.cancelWork?.();
    const { window } = this;
    const rest = [window.bytes.subarray(window.start + this.gone, window.end), ...this.waiting.map((it) => it.bytes)];
    for (const bytes of rest.filter(({ length }) => length > 0)) {
      if (forwards && !this.isSuspended) this.wire.write(this.from, bytes);
      this.wire.connection.watcher.data(this.from, bytes, 0, bytes.length, now(TAP_NAME));
    }
    window.clear();
    this.inspector.passed(this.from);
  }

  /** Runs `action` between two messages: now, unless one has been forwarded in part. */
  atBoundary(action: () => void): void {
    if (this.isSpent) return;
    if (this.gone === 0) action();
    else this.atNextBoundary.push(action);
  }

  hold(held: Held): void {
    this.isSuspended ||= held.blocks;
    this.count(held.size, 1);
    this.held.add(held);
  }

  /** Nothing passes until `work` settles. Then `finish` is given its result, unless the connection has ended. */
  waitFor<Result>(work: Promise<Result>, finish: (result: Result) => void, cancel: () => void): void {
    this.isSuspended = true;
    this.cancelWork = cancel;
    void work.then((result) => {
      if (this.state === 'over') return;
      this.cancelWork = undefined;
      this.isSuspended = false;
      finish(result);
      if (!this.isSuspended) this.resume();
    });
  }

  private releaseDue(): void {
    for (let held = this.held.takeDue(); held; held = this.held.takeDue()) {
      this.count(held.size, -1);
      held.release();
      if (held.blocks || (this.need === NOT_A_MESSAGE && this.held.isEmpty)) this.resume();
    }
    this.finishIfDue();
  }

  private resume(): void {
    this.isSuspended = this.cancelWork !== undefined;
    this.pump(now(TAP_NAME));
    while (!this.isSuspended && this.state !== 'over') {
      const next = this.waiting.shift();
      if (!next) break;
      this.count(next.bytes.length, -1);
      this.arrived = next.at;
      this.window.append(next.bytes, 0, next.bytes.length);
      this.pump(now(TAP_NAME));
    }
    this.finishIfDue();
  }

  private pump(at: Timestamp): void {
    const { window, from, inspector } = this;
    const { bytes, end } = window;
    // Messages that follow each other and are left alone go out in one write.
    let unsent = window.start + this.gone;
    while (!this.isLost && !this.isSuspended && this.state !== 'over' && window.size >= Math.max(this.need, 1)) {
      const { start } = window;
      this.need = inspector.measure(from, bytes, start, end, this.need);
      if (this.need === NOT_A_MESSAGE) this.loseTrack();
      if (this.need === NOT_A_MESSAGE || this.need > window.size) break;
      const wasGone = this.gone > 0;
      window.start += this.need;
      this.need = this.gone = 0;
      const treat = inspector.inspect(from, bytes, start, window.start, at, wasGone);
      if (!treat && !wasGone) continue;
      this.forward(bytes, unsent, treat ? start : window.start, at);
      unsent = window.start;
      treat?.(this.arrived);
      for (const action of this.atNextBoundary.splice(0)) this.atBoundary(action);
    }
    if (this.state === 'over') return;
    this.forward(bytes, unsent, window.start, at);
    window.keep();
    inspector.passed(from);
    clearTimeout(this.patience);
    if (window.size === 0 || this.isSuspended) return;
    if (this.budget.exceeded && this.held.isEmpty && !this.isLost) {
      inspector.warnOnce('too many unfinished messages: a connection passes unchanged; raise --limit buffered-bytes=N');
      this.isLost = true;
    }
    if (this.isLost || this.gone > 0) this.forwardUnfinished(at);
    else this.patience = setTimeout(() => this.losePatience(), PATIENCE_MS);
  }

  /** What is held cannot be put between bytes that are not understood, so they wait for it. */
  private loseTrack(): void {
    if (!this.held.isEmpty) this.isSuspended = true;
    else this.isLost = true;
  }

  private losePatience(): void {
    if (this.wire.isPaused(this.from) || !this.held.isEmpty) this.patience?.refresh();
    else {
      this.inspector.warnOnce(`a message stopped in the middle for ${PATIENCE_MS / 1000} s, so it passes unchanged`);
      this.forwardUnfinished(now(TAP_NAME));
    }
  }

  private forwardUnfinished(at: Timestamp): void {
    const { window } = this;
    this.forward(window.bytes, window.start + this.gone, window.end, at);
    if (this.isLost) window.clear();
    this.gone = window.size;
  }

  private forward(bytes: Buffer, start: number, end: number, arrived: Timestamp): void {
    if (start >= end) return;
    // Latencies are those between the tap and the server.
    const at = this.from === 0 ? now(TAP_NAME) : arrived;
    this.wire.write(this.from, bytes.subarray(start, end));
    this.wire.connection.watcher.data(this.from, bytes, start, end, at);
  }

  private finishIfDue(): void {
    if (this.state !== 'ending' || this.isHolding || this.waiting.length > 0) return;
    this.abandon(true);
    this.wire.connection.finish(this.from);
  }

  private count(size: number, change: 1 | -1): void {
    this.heldBytes += change * (size + BYTES_PER_HELD);
    this.wire.setFull(this.from, this.heldBytes > MOST_HELD_BYTES);
  }
}
