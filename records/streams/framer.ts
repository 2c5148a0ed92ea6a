import type { Gap, Timestamp } from '../../capture/stream.ts';
import type { Problem } from '../../dissectors/engine/catalogue.ts';
import { COMMON } from '../../dissectors/engine/common.ts';
import type { Frame, Role } from '../../dissectors/engine/frame.ts';
import { type Diagnostic, diagnose } from '../../dissectors/engine/message.ts';
import { Confidence, type Conversation, NOT_A_MESSAGE } from '../../dissectors/engine/protocol.ts';
import { plural } from '../../dissectors/engine/text.ts';
import type { Budget } from '../limits.ts';
import { STREAM } from '../problems.ts';
import { type Flow, judgeBoundary } from './boundary.ts';
import { MessageWindow } from './message-window.ts';

export interface FrameSink {
  /** A message that was on the wire, though its end may not have been captured. */
  frame(frame: Frame, at: Timestamp, streamDiagnostics?: readonly Diagnostic[]): void;
  /** The beginning of a message that the stream never completed. */
  unfinished(frame: Frame, at: Timestamp, streamDiagnostics?: readonly Diagnostic[]): void;
  notice(from: Role, diagnostic: Diagnostic, at: Timestamp, size: number): void;
}

/** Why the next boundary is unknown: what kind of notice the skipped bytes get, and its reason. */
export interface SyncLoss {
  readonly problem: Problem;
  readonly why: string;
}

export const JOINED_LATE: SyncLoss = { problem: STREAM.skipped, why: 'the capture joins in the middle of a message' };
export const NO_HEADER: SyncLoss = {
  problem: STREAM.badFraming,
  why: 'no valid header or length where a message should begin',
};
export const NO_PROTOCOL: SyncLoss = {
  problem: STREAM.otherProtocol,
  why: 'no known protocol. If it is one, name it with --protocol',
};
const OVER_BUDGET: SyncLoss = {
  problem: COMMON.limit,
  why: 'too many unfinished messages; raise --limit buffered-bytes=N',
};
const AFTER_GAP: SyncLoss = { problem: STREAM.skipped, why: 'the rest of a message that a gap cut into' };

export function describeSkip({ problem, why }: SyncLoss, size: number): Diagnostic {
  return diagnose(problem, `skipped ${plural(size, 'byte')}: ${why}`);
}

/** Cuts one direction of a connection into messages, and finds its place again when it is lost. */
export class Framer {
  private readonly window: MessageWindow;
  private loss: SyncLoss | undefined;
  private skipped = 0;
  private skippedAt: Timestamp | undefined;
  /** Bytes still to come of a message that was given up. */
  private toDiscard = 0;
  private inferred = false;
  private flow: Flow = 'flowing';
  /** Bytes received so far. Each arrival has that count at the end of a segment still in the window, and its time. */
  private received = 0;
  private arrivals: { readonly upTo: number; readonly at: Timestamp }[] = [];
  private firstArrival = 0;
  private latest: Timestamp | undefined;

  constructor(
    private readonly from: Role,
    private readonly conversation: Conversation<unknown>,
    private readonly sink: FrameSink,
    private readonly largestMessage: number,
    private readonly budget: Budget,
  ) {
    this.window = new MessageWindow(budget);
  }

  /** Bytes that have come and are in no frame yet. */
  get unframed(): number {
    return this.window.size;
  }

  /** Begins without a known boundary, `skipped` bytes into the stream. */
  search(loss: SyncLoss, skipped = 0): void {
    this.loss = loss;
    this.skipped += skipped;
    this.window.need = 0;
  }

  /** `newTurn`: the other side has spoken since this one last did. */
  data(bytes: Buffer, start: number, end: number, at: Timestamp, newTurn: boolean): void {
    const { window, from } = this;
    // Most segments are one whole message, which need not pass through the window.
    if (window.size === 0 && this.loss === undefined && !this.inferred) {
      const size = this.conversation.measure(from, bytes, start, end, 0);
      if (size === end - start && size <= this.largestMessage) {
        this.sink.frame({ from, bytes, start, end, size }, at);
        return;
      }
    }
    this.buffer(bytes, start, end, at, newTurn);
  }

  private buffer(bytes: Buffer, start: number, end: number, at: Timestamp, newTurn: boolean): void {
    const { window } = this;
    if (
      newTurn &&
      window.need > window.size + end - start &&
      this.conversation.recognize(this.from, bytes, start, end) === Confidence.sure
    ) {
      // A reply came, and now a new message begins: the length that we were waiting for was wrong.
      this.distrustLength();
    }
    this.received += end - start;
    this.latest = at;
    const discarded = Math.min(this.toDiscard, end - start);
    if (discarded > 0) {
      this.toDiscard -= discarded;
      this.skipped += discarded;
      this.skippedAt = at;
    }
    window.append(bytes, start + discarded, end);
    this.pump(this.flow);
    if (window.size > 0) this.arrivals.push({ upTo: this.received, at });
    if (window.size > 0 && window.need > 0 && this.budget.exceeded) {
      this.abandon(0, OVER_BUDGET, [diagnose(OVER_BUDGET.problem, OVER_BUDGET.why)]);
    }
  }

  pause(): void {
    if (this.loss !== undefined) this.pump('paused');
  }

  /** Hands on a whole message that only waits for the next one to confirm its boundary. */
  settle(): void {
    if (this.loss !== undefined) this.pump('picked');
  }

  gap({ size, cause }: Gap): void {
    this.flow = cause === 'left-out' ? 'picked' : 'flowing';
    this.pump('ended', cause === 'snap-length' ? size : 0);
    this.reportSkipped();
    this.abandon(size, AFTER_GAP);
  }

  /** Bytes are left out of a recording's background. A message that they cut into was not meant to be kept. */
  leaveOut(): void {
    this.flow = 'picked';
    this.pump('ended');
    this.toDiscard = this.skipped = 0;
    this.reset();
    this.search(JOINED_LATE);
  }

  finish(closedBySender: boolean): void {
    if (!this.loss && this.hidesWholeMessages()) this.distrustLength();
    this.pump('ended');
    this.reportSkipped();
    if (this.window.size === 0 || !this.latest) return;
    const text = `the connection was closed after ${this.window.size} of this message's ${this.window.need} bytes`;
    this.sink.unfinished(
      this.partialFrame(),
      this.latest,
      closedBySender ? [diagnose(STREAM.unfinished, text)] : undefined,
    );
    this.reset();
  }

  private pump(flow: Flow, cutOff = 0): void {
    const { window, from } = this;
    while (window.size > 0 && (!this.loss || this.findBoundary(flow, cutOff))) {
      const next = window.take(this.conversation, from, this.largestMessage);
      if (next === 'wait') break;
      if (typeof next === 'number') {
        const why = `a length of ${next} bytes is over the limit (--limit message-bytes=N)`;
        this.search(next === NOT_A_MESSAGE ? NO_HEADER : { ...NO_HEADER, why });
        this.skip(1);
      } else this.sink.frame(next, this.lastTakenAt(), this.takeDiagnostics());
    }
    window.keep();
    if (window.size === 0 && this.arrivals.length > 0) this.reset();
  }

  private findBoundary(flow: Flow, cutOff: number): boolean {
    const { bytes, start, end } = this.window;
    for (let at = start; at < end; at++) {
      const match = judgeBoundary(this.conversation, this.from, bytes, at, end, flow, cutOff);
      if (match === 'no') continue;
      this.skip(at - start);
      if (match === 'wait') return false;
      this.reportSkipped();
      this.loss = undefined;
      this.inferred = true;
      return true;
    }
    this.skip(end - start);
    return false;
  }

  /** Whether an unfinished message ends in a run of whole ones, as it does if its length was too large. */
  private hidesWholeMessages(): boolean {
    const { bytes, start, end } = this.window;
    for (let at = start + 1; at < end; at++) {
      if (this.conversation.recognize(this.from, bytes, at, end) < Confidence.likely) continue;
      const size = this.conversation.measure(this.from, bytes, at, end);
      if (at + size === end) return true;
      if (
        size > 0 &&
        at + size < end &&
        this.conversation.recognize(this.from, bytes, at + size, end) >= Confidence.likely
      )
        at += size - 1;
    }
    return false;
  }

  private distrustLength(): void {
    this.search({ ...NO_HEADER, why: `a message claims ${this.window.need} bytes, but others begin inside it` });
    this.skip(1);
    this.pump('ended');
  }

  /** Gives up the message in progress, of which the next `missing` bytes will not come. */
  private abandon(missing: number, loss: SyncLoss, streamDiagnostics: readonly Diagnostic[] = []): void {
    const { window, latest } = this;
    if (window.size > 0 && latest) {
      this.toDiscard = window.need - window.size;
      this.sink.frame(this.partialFrame(), latest, [...(this.takeDiagnostics() ?? []), ...streamDiagnostics]);
    }
    this.toDiscard = Math.max(0, this.toDiscard - missing);
    this.reset();
    this.search(loss);
  }

  private partialFrame(): Frame {
    const { bytes, start, end, need } = this.window;
    return { from: this.from, bytes, start, end, size: need };
  }

  private reset(): void {
    this.window.clear();
    this.window.need = 0;
    this.arrivals.length = 0;
    this.firstArrival = 0;
  }

  /** When the last byte that was taken from the window had arrived. */
  private lastTakenAt(): Timestamp {
    const upTo = this.received - this.window.size;
    let arrival = this.arrivals[this.firstArrival];
    while (arrival && arrival.upTo < upTo) arrival = this.arrivals[++this.firstArrival];
    if (this.firstArrival > 1024 && this.firstArrival * 2 > this.arrivals.length) {
      this.arrivals = this.arrivals.slice(this.firstArrival);
      this.firstArrival = 0;
    }
    return arrival?.at ?? (this.latest as Timestamp);
  }

  private skip(size: number): void {
    if (size === 0) return;
    this.skipped += size;
    this.window.start += size;
    this.skippedAt = this.lastTakenAt();
  }

  private reportSkipped(): void {
    const at = this.skippedAt ?? this.latest;
    if (this.loss && this.skipped > 0 && at)
      this.sink.notice(this.from, describeSkip(this.loss, this.skipped), at, this.skipped);
    this.skipped = 0;
  }

  private takeDiagnostics(): Diagnostic[] | undefined {
    if (!this.inferred) return undefined;
    this.inferred = false;
    const text = 'what came before is missing, so where this message begins is inferred from its content';
    return [diagnose(STREAM.boundaryInferred, text)];
  }
}
