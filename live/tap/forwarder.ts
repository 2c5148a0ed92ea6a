import { now } from '../../capture/sockets/clock.ts';
import type { Side, Timestamp } from '../../capture/stream.ts';
import { TAP_NAME } from '../../capture/tap/tap-settings.ts';
import type { Wire } from '../../capture/tap/wire.ts';
import type { Frame } from '../../dissectors/engine/frame.ts';
import type { Budget } from '../../records/limits.ts';
import { MessageWindow } from '../../records/streams/message-window.ts';
import { type Held, HeldMessages } from './held-messages.ts';
import { type Outgoing, Outlet } from './outlet.ts';

/** A message that stalls this long is forwarded as it is: it may be no message, and its sender may await an answer. */
const PATIENCE_MS = 1000;
/** Reading pauses above this. Each held message or waiting chunk counts for its size plus a fixed overhead. */
const MOST_HELD_BYTES = 16 * 2 ** 20;
const BYTES_PER_HELD = 1024;

/** What is done with a message instead of forwarding it. */
export type Treatment = (arrived: Timestamp) => void;

export interface Inspector {
  /** Takes the next message. `lost` if the bytes are none. */
  take(from: Side, window: MessageWindow): Frame | 'wait' | 'lost';
  /** A message that `isPartlySent` can only be noted, and gets no treatment. */
  inspect(from: Side, frame: Frame, at: Timestamp, isPartlySent: boolean): Treatment | undefined;
  /** Called when everything that can be forwarded for now has been. */
  passed(from: Side): void;
  warnOnce(text: string): void;
}

/** One direction of a connection: cuts it into messages, forwards those that are left alone, and holds others. */
export class Forwarder {
  /** The boundaries of its messages are unknown, so its bytes only pass. */
  isLost = false;
  private readonly window: MessageWindow;
  /** Bytes of the unfinished message that have been forwarded already. */
  private sent = 0;
  /** The next bytes are no message. They wait until no message is held, since none can be put between them. */
  private awaitsHeld = false;
  private arrived: Timestamp = now(TAP_NAME);
  private patience: NodeJS.Timeout | undefined;
  /** Nothing is taken from the window meanwhile, and what arrives waits. */
  private isSuspended = false;
  private readonly waiting: { readonly bytes: Buffer; readonly at: Timestamp }[] = [];
  /** No message is forwarded in part while any is held, so a held one can always be forwarded or shown. */
  private readonly held = new HeldMessages(() => this.releaseDue());
  private readonly outlet = new Outlet(
    (bytes) => this.wire.write(this.from, bytes),
    (size, change) => this.count(size, change),
    () => this.finishIfDue(),
  );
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
    this.window = new MessageWindow(budget);
  }

  /** No more messages will come from it: it has ended, or lost their boundaries. */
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
    } else this.receive(bytes, at, at);
  }

  end(): void {
    if (this.state === 'open') this.state = 'ending';
    this.finishIfDue();
  }

  /** Ends it, and shows the unsent bytes to the watcher. With `forwards` it also sends those that no rule holds. */
  abandon(forwards: boolean): void {
    if (this.state === 'over') return;
    this.state = 'over';
    clearTimeout(this.patience);
    this.outlet.abandon(forwards);
    for (const held of this.held.takeAll()) held.cancel?.();
    this.cancelWork?.();
    const rest = [this.window.unread.subarray(this.sent), ...this.waiting.map((it) => it.bytes)];
    for (const bytes of rest.filter(({ length }) => length > 0)) {
      if (forwards && !this.isSuspended) this.wire.write(this.from, bytes);
      this.wire.connection.watcher.data(this.from, bytes, 0, bytes.length, now(TAP_NAME));
    }
    this.window.clear();
    this.inspector.passed(this.from);
  }

  /** Runs `action` between two messages: now, unless one has been forwarded in part. */
  atBoundary(action: () => void): void {
    if (this.isSpent) return;
    if (this.sent === 0) action();
    else this.atNextBoundary.push(action);
  }

  /** Writes it now, or after the message that is going out in pieces. */
  send(outgoing: Outgoing): void {
    if (this.state === 'over') outgoing.cancel?.();
    else this.outlet.send(outgoing);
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
      if (held.blocks || (this.awaitsHeld && this.held.isEmpty)) this.resume();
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
      this.receive(next.bytes, next.at, now(TAP_NAME));
    }
    this.finishIfDue();
  }

  private receive(bytes: Buffer, arrived: Timestamp, at: Timestamp): void {
    this.arrived = arrived;
    this.window.append(bytes, 0, bytes.length);
    this.pump(at);
  }

  private pump(at: Timestamp): void {
    const { window, from, inspector } = this;
    const { bytes } = window;
    // Messages that follow each other and are left alone go out in one write.
    let unsent = window.start + this.sent;
    while (!this.isLost && !this.isSuspended && this.state !== 'over' && window.size > 0) {
      const frame = inspector.take(from, window);
      this.awaitsHeld = frame === 'lost' && !this.held.isEmpty;
      if (this.awaitsHeld) this.isSuspended = true;
      else if (frame === 'lost') this.isLost = true;
      if (typeof frame === 'string') break;
      const isPartlySent = this.sent > 0;
      this.sent = 0;
      const treat = inspector.inspect(from, frame, at, isPartlySent);
      if (!treat && !isPartlySent) continue;
      this.forward(bytes, unsent, treat ? frame.start : frame.end, at);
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
    if (this.isLost || this.sent > 0) this.forwardUnfinished(at);
    else this.patience = setTimeout(() => this.losePatience(), PATIENCE_MS);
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
    this.forward(window.bytes, window.start + this.sent, window.end, at);
    if (this.isLost) window.clear();
    this.sent = window.size;
  }

  private forward(bytes: Buffer, start: number, end: number, arrived: Timestamp): void {
    if (start >= end) return;
    const { from, wire, outlet } = this;
    const show = (at = now(TAP_NAME)): void => wire.connection.watcher.data(from, bytes, start, end, at);
    const own = bytes.subarray(start, end);
    // Latencies are those between the tap and the server, so a request is shown as it leaves and a reply as it comes.
    if (outlet.isIdle) {
      const at = from === 0 ? now(TAP_NAME) : arrived;
      wire.write(from, own);
      show(at);
    } else if (from === 0) outlet.send({ pieces: [own], sent: show, cancel: show });
    else {
      outlet.send({ pieces: [own] });
      show(arrived);
    }
  }

  private finishIfDue(): void {
    if (this.state !== 'ending' || this.isHolding || this.waiting.length > 0 || !this.outlet.isIdle) return;
    this.abandon(true);
    this.wire.connection.finish(this.from);
  }

  private count(size: number, change: 1 | -1): void {
    this.heldBytes += change * (size + BYTES_PER_HELD);
    this.wire.setFull(this.from, this.heldBytes > MOST_HELD_BYTES);
  }
}
