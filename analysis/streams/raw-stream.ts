import type { Moment } from '../../capture/stream.ts';
import {
  Belief,
  type Conversation,
  NOT_A_MESSAGE,
  otherRole,
  type Protocol,
  type Role,
} from '../../dissectors/engine/protocol.ts';
import type { ConnectionInfo } from '../connection-info.ts';
import { STREAM } from '../problems.ts';
import { TrafficRecord } from '../record.ts';
import { judgeBoundary } from './boundary.ts';
import { Exchange } from './exchange.ts';
import { describeSkip, NO_HEADER } from './framer.ts';
import { Window } from './window.ts';
import type { Workspace } from './workspace.ts';

interface Reading {
  readonly protocol: Protocol;
  readonly conversation: Conversation<unknown>;
  readonly from: Role;
}

/** Bare messages with no packet headers, in which the two directions may alternate. */
export class RawStream {
  private readonly window: Window;
  private known: { readonly protocol: Protocol; readonly exchange: Exchange } | undefined;
  private skipped = 0;

  constructor(
    private readonly info: ConnectionInfo,
    private readonly workspace: Workspace,
    /** Who sent everything, if the user has said. */
    private readonly sender: Role | undefined,
    private readonly onEnd: () => void,
  ) {
    this.window = new Window(workspace.bufferedBytes);
  }

  private get at(): Moment {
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
    this.known?.exchange.end(this.info.ending, this.at);
    this.onEnd();
  }

  private pump(ended: boolean): void {
    const { window } = this;
    let readings = this.readings(this.sender);
    while (window.size > 0) {
      const reading = this.choose(readings, ended);
      if (reading === 'wait') break;
      const { bytes, start, end } = window;
      const size = reading?.conversation.measure(reading.from, bytes, start, end) ?? NOT_A_MESSAGE;
      if (!reading || size === NOT_A_MESSAGE || size > this.workspace.settings.limits.messageBytes) {
        window.start++;
        this.skipped++;
        continue;
      }
      if (size > window.size && !ended) break;
      const exchange = this.exchangeFor(reading.protocol);
      this.reportSkipped();
      const frame = { from: reading.from, bytes, start, end: Math.min(end, start + size), size };
      if (size > window.size) exchange.unfinished(frame, this.at);
      else exchange.frame(frame, this.at);
      if (reading.from === 'client') this.info.clientBytes += frame.end - start;
      else this.info.serverBytes += frame.end - start;
      window.start = frame.end;
      readings = this.readings(this.sender);
    }
    window.keep();
  }

  /** The ways to read the next message, the more expected first. */
  private readings(sender: Role | undefined): Reading[] {
    const expected = this.known?.exchange.turn ?? 'client';
    const roles = sender ? [sender] : [expected, otherRole(expected)];
    const candidates = this.known
      ? [{ protocol: this.known.protocol, stranger: this.known.exchange.conversation }]
      : this.workspace.candidates(false);
    return candidates.flatMap(({ protocol, stranger }) =>
      roles.map((from) => ({ protocol, conversation: stranger, from })),
    );
  }

  private choose(readings: readonly Reading[], ended: boolean): Reading | 'wait' | undefined {
    const { bytes, start, end } = this.window;
    const atBoundary = this.skipped === 0;
    let likely: Reading | undefined;
    let confirmed: Reading | undefined;
    let waiting = false;
    for (const reading of readings) {
      const { conversation, from } = reading;
      const belief = conversation.recognize(from, bytes, start, end);
      if (belief === Belief.sure) return reading;
      if (belief === Belief.undecided) waiting ||= !ended;
      if (belief !== Belief.likely) continue;
      const trusted = atBoundary && (this.known || conversation.measure(from, bytes, start, end) <= end - start);
      const verdict = trusted
        ? 'strong'
        : judgeBoundary(conversation, from, bytes, start, end, ended ? 'ended' : 'flowing');
      if (verdict === 'wait') waiting = true;
      else if (verdict !== 'no') likely ??= reading;
      if (verdict === 'strong' && !this.known && this.isFollowed(reading)) confirmed ??= reading;
    }
    if (waiting) return 'wait';
    if (confirmed) return confirmed;
    // At a boundary of a known protocol, what no side would own is a malformed message of the expected side.
    return likely ?? (atBoundary && (this.known || this.workspace.settings.forced) ? readings[0] : undefined);
  }

  /** Whether the message ends with the bytes, or where another may begin. Protocols can share their first bytes. */
  private isFollowed({ conversation, from }: Reading): boolean {
    const { bytes, start, end } = this.window;
    const next = start + conversation.measure(from, bytes, start, end);
    const begins = (role: Role): boolean => conversation.recognize(role, bytes, next, end) >= Belief.likely;
    return next === end || (next > start && next < end && (begins(from) || begins(otherRole(from))));
  }

  private exchangeFor(protocol: Protocol): Exchange {
    this.known ??= { protocol, exchange: new Exchange(protocol, this.info, this.workspace) };
    return this.known.exchange;
  }

  private reportSkipped(): void {
    if (this.skipped === 0) return;
    const loss = this.known
      ? NO_HEADER
      : { problem: STREAM.otherProtocol, why: 'no known protocol. If it is one, name it with --protocol' };
    const record = TrafficRecord.notice(
      this.workspace.nextNumber(),
      this.at,
      this.info,
      'client',
      describeSkip(loss, this.skipped),
    );
    record.size = this.skipped;
    this.skipped = 0;
    this.workspace.emit(record);
  }
}
