import type { Timestamp } from '../../capture/stream.ts';
import { otherRole, type Role } from '../../dissectors/engine/frame.ts';
import { Confidence, type Conversation, NOT_A_MESSAGE, type Protocol } from '../../dissectors/engine/protocol.ts';
import type { ConnectionInfo } from '../connection-info.ts';
import { judgeBoundary } from './boundary.ts';
import { ByteWindow } from './byte-window.ts';
import { DecodingSession } from './decoding-session.ts';
import { describeSkip, NO_HEADER, NO_PROTOCOL } from './framer.ts';
import type { SharedState } from './shared-state.ts';

interface Interpretation {
  readonly protocol: Protocol;
  readonly conversation: Conversation<unknown>;
  readonly from: Role;
}

/** Bare messages with no packet headers, in which the two directions may alternate. */
export class RawStream {
  private readonly window: ByteWindow;
  private known: { readonly protocol: Protocol; readonly session: DecodingSession } | undefined;
  private skipped = 0;

  constructor(
    private readonly info: ConnectionInfo,
    private readonly shared: SharedState,
    /** Who sent everything, if the user has said. */
    private readonly sender: Role | undefined,
    private readonly onEnd: () => void,
  ) {
    this.window = new ByteWindow(shared.bufferedBytes);
  }

  private get at(): Timestamp {
    return this.info.opened;
  }

  push(chunk: Buffer): void {
    this.window.append(chunk, 0, chunk.length);
    this.pump(false);
  }

  finish(): void {
    this.pump(true);
    this.reportSkipped();
    this.info.ending = { reason: 'input-ended' };
    this.known?.session.end(this.info.ending, this.at);
    this.onEnd();
  }

  private pump(ended: boolean): void {
    const { window } = this;
    let interpretations = this.interpretations(this.sender);
    while (window.size > 0) {
      const interpretation = this.choose(interpretations, ended);
      if (interpretation === 'wait') break;
      const { bytes, start, end } = window;
      const size = interpretation?.conversation.measure(interpretation.from, bytes, start, end) ?? NOT_A_MESSAGE;
      if (!interpretation || size === NOT_A_MESSAGE || size > this.shared.settings.limits.messageBytes) {
        window.start++;
        this.skipped++;
        continue;
      }
      if (size > window.size && !ended) break;
      const session = this.sessionFor(interpretation.protocol);
      this.reportSkipped();
      const frame = { from: interpretation.from, bytes, start, end: Math.min(end, start + size), size };
      if (size > window.size) session.unfinished(frame, this.at);
      else session.frame(frame, this.at);
      if (interpretation.from === 'client') this.info.clientBytes += frame.end - start;
      else this.info.serverBytes += frame.end - start;
      window.start = frame.end;
      interpretations = this.interpretations(this.sender);
    }
    window.keep();
  }

  /** The ways to read the next message, the likeliest first. */
  private interpretations(sender: Role | undefined): Interpretation[] {
    const expected = this.known?.session.turn ?? 'client';
    const roles = sender ? [sender] : [expected, otherRole(expected)];
    const candidates = this.known
      ? [{ protocol: this.known.protocol, recognizer: this.known.session.conversation }]
      : this.shared.candidates(true);
    return candidates.flatMap(({ protocol, recognizer }) =>
      roles.map((from) => ({ protocol, conversation: recognizer, from })),
    );
  }

  private choose(interpretations: readonly Interpretation[], ended: boolean): Interpretation | 'wait' | undefined {
    const { bytes, start, end } = this.window;
    const atBoundary = this.skipped === 0;
    let likely: Interpretation | undefined;
    let confirmed: Interpretation | undefined;
    let waiting = false;
    for (const interpretation of interpretations) {
      const { conversation, from } = interpretation;
      const confidence = conversation.recognize(from, bytes, start, end);
      if (confidence === Confidence.sure) return interpretation;
      if (confidence === Confidence.undecided) waiting ||= !ended;
      if (confidence !== Confidence.likely) continue;
      const trusted = atBoundary && (this.known || conversation.measure(from, bytes, start, end) <= end - start);
      const match = trusted
        ? 'likely'
        : judgeBoundary(conversation, from, bytes, start, end, ended ? 'ended' : 'flowing');
      if (match === 'wait') waiting = true;
      else if (match !== 'no') likely ??= interpretation;
      if (match === 'likely' && !this.known && this.isFollowed(interpretation)) confirmed ??= interpretation;
    }
    if (waiting) return 'wait';
    if (confirmed) return confirmed;
    // At a boundary of a known protocol, unrecognized bytes are a malformed message from the side whose turn it is.
    return likely ?? (atBoundary && (this.known || this.shared.settings.forced) ? interpretations[0] : undefined);
  }

  /** Whether the message ends with the bytes, or where another may begin. Protocols can share their first bytes. */
  private isFollowed({ conversation, from }: Interpretation): boolean {
    const { bytes, start, end } = this.window;
    const next = start + conversation.measure(from, bytes, start, end);
    const begins = (role: Role): boolean => conversation.recognize(role, bytes, next, end) >= Confidence.likely;
    return next === end || (next > start && next < end && (begins(from) || begins(otherRole(from))));
  }

  private sessionFor(protocol: Protocol): DecodingSession {
    this.known ??= { protocol, session: new DecodingSession(protocol, this.info, this.shared) };
    return this.known.session;
  }

  private reportSkipped(): void {
    if (this.skipped === 0) return;
    const loss = this.known ? NO_HEADER : NO_PROTOCOL;
    this.shared.notice(this.info, 'client', describeSkip(loss, this.skipped), this.at, { size: this.skipped });
    this.skipped = 0;
  }
}
