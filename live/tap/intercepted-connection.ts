import { now } from '../../capture/sockets/clock.ts';
import { type Intervention, microsAfter, type Side, type Timestamp } from '../../capture/stream.ts';
import { TAP_NAME } from '../../capture/tap/tap-settings.ts';
import type { Interceptor, Wire } from '../../capture/tap/wire.ts';
import { type Frame, wholeFrame } from '../../dissectors/engine/frame.ts';
import type { Protocol } from '../../dissectors/engine/protocol.ts';
import type { ErrorGuard, Original } from '../../dissectors/engine/tap-replies.ts';
import { ConnectionInfo } from '../../records/connection-info.ts';
import type { Encoded, TrafficRecord } from '../../records/record.ts';
import { DecodingSession } from '../../records/streams/decoding-session.ts';
import { Detector } from '../../records/streams/detector.ts';
import type { MessageWindow } from '../../records/streams/message-window.ts';
import type { SharedState } from '../../records/streams/shared-state.ts';
import { type Decision, decide, ERROR_TEXT, HELD_AT_END, SPLIT_AT_END, TAPS_ANSWER } from './decision.ts';
import type { Follower } from './follower.ts';
import { Forwarder, type Inspector, type Treatment } from './forwarder.ts';
import type { Injector } from './injector.ts';

/** What all connections share. */
export interface Interception {
  readonly shared: SharedState;
  readonly injector: Injector;
  readonly follower: Follower | undefined;
  warnOnce(text: string): void;
}

/**
 * One connection whose messages the tap may change. Its watcher sees them as the server does, a request when it is
 * forwarded and a reply when it arrives, and also what passes only between the client and the tap.
 */
export class InterceptedConnection implements Interceptor, Inspector {
  readonly warnOnce: Interception['warnOnce'];
  private readonly forwarders: readonly [Forwarder, Forwarder];
  private readonly info: ConnectionInfo;
  private known: { readonly protocol: Protocol; readonly session: DecodingSession } | undefined;
  private isForeign = false;
  private errorGuard: ErrorGuard | undefined;
  /** Where replies pair by order: how many the server still owes, and the injected error that waits behind them. */
  private owedReplies = 0;
  private onRepliesPassed: (() => void) | undefined;

  constructor(
    private readonly wire: Wire,
    private readonly all: Interception,
  ) {
    const { conn, ends } = wire.connection;
    const { bufferedBytes, settings } = all.shared;
    this.warnOnce = all.warnOnce;
    this.info = new ConnectionInfo(conn, now(TAP_NAME), true, ends);
    this.forwarders = [new Forwarder(0, wire, this, bufferedBytes), new Forwarder(1, wire, this, bufferedBytes)];
    if (settings.forced) this.begin(settings.forced);
  }

  data(from: Side, bytes: Buffer, at: Timestamp): void {
    this.forwarders[from].data(bytes, at);
  }

  end(from: Side): void {
    this.forwarders[from].end();
  }

  abandon(brokenBy?: Side): void {
    for (const [side, forwarder] of this.forwarders.entries()) forwarder.abandon(side === brokenBy);
    this.known?.session.end({ reason: 'closed' }, now(TAP_NAME));
    this.known = undefined;
  }

  take(from: Side, window: MessageWindow): Frame | 'wait' | 'lost' {
    const { info, all } = this;
    try {
      if (!this.known && !this.isForeign) {
        const found = from === 0 ? new Detector(info, all.shared).opening(window.unread) : undefined;
        if (found === 'wait') return found;
        if (found) this.begin(found);
        else this.isForeign = true;
      }
      const { messageBytes } = all.shared.settings.limits;
      const next = this.known && window.take(this.known.session.conversation, info.roleOf(from), messageBytes);
      if (next && typeof next !== 'number') return next;
      const what = this.known ? `bytes that form no ${this.known.protocol.name} message` : 'no known protocol';
      this.warnOnce(`a connection has ${what}, so from there on it passes unchanged`);
    } catch (error) {
      this.warnOfFault(error);
    }
    return 'lost';
  }

  inspect(from: Side, frame: Frame, at: Timestamp, isPartlySent: boolean): Treatment | undefined {
    try {
      const record = this.known?.session.frame(frame, at);
      if (from === 1) this.owedReplies = Math.max(0, this.owedReplies - 1);
      else if (record && !record.traits.oneWay) this.owedReplies++;
      if (!record || record.isMalformed || isPartlySent) return undefined;
      if (record.encoded?.frame === frame) return this.treatmentOf(from, record, record.encoded);
      this.warnOnce('messages in fragments pass unchanged');
    } catch (error) {
      this.warnOfFault(error);
    }
    return undefined;
  }

  passed(from: Side): void {
    if (from === 0 || !this.onRepliesPassed || this.isReplyAhead) return;
    this.onRepliesPassed();
    this.onRepliesPassed = undefined;
  }

  private get isReplyAhead(): boolean {
    const [, replies] = this.forwarders;
    return !replies.isSpent && (this.owedReplies > 0 || replies.isHolding);
  }

  private warnOfFault(error: unknown): void {
    this.warnOnce(`bytes pass unchanged after a fault in gridtap: ${error instanceof Error ? error.name : error}`);
  }

  private begin(protocol: Protocol): void {
    this.known = { protocol, session: new DecodingSession(protocol, this.info, this.all.shared) };
    // A rule may come later, and by then the guard must have seen what went before.
    this.errorGuard = protocol.tapReplies?.errorGuard?.();
  }

  private treatmentOf(from: Side, record: TrafficRecord, { frame, context }: Encoded): Treatment | undefined {
    const { injector, follower } = this.all;
    const { tapReplies, pairsByOrder } = this.known?.protocol ?? {};
    if (!tapReplies && injector.mayAnswer)
      this.warnOnce(`gridtap cannot write an error of ${record.protocol}, so rules with that action leave it alone`);
    const faults = injector.faultsFor(record, from === 0 && tapReplies !== undefined && this.canAnswer(record));
    const redirection = from === 1 && follower ? tapReplies?.redirection : undefined;
    const advertises = redirection?.mayAdvertise(record.message);
    if (!faults && !advertises) return undefined;

    const own = frame.bytes.subarray(frame.start, frame.end);
    const decision = decide(from, record, own, faults ?? [], pairsByOrder);
    const original = (): Original => ({ tree: record.tree(), message: record.message, bytes: decision.bytes, context });
    if (from === 0) {
      const reply = decision.fate === 'error' ? tapReplies?.errorReply(original(), ERROR_TEXT) : undefined;
      if (decision.fate && !record.traits.oneWay) this.owedReplies--;
      if (reply && !pairsByOrder) this.known?.session.frame(wholeFrame('server', reply), record.at);
      else if (decision.fate && record.stub) this.known?.session.withhold(record.stub);
      return (arrived) => this.treatRequest(decision, reply, arrived);
    }
    const rewriting = redirection && advertises && follower?.rewrite(original(), redirection, this.wire.connection);
    if (!rewriting) return (arrived) => this.treatReply(decision, arrived);
    const settled = rewriting.catch((error: unknown) => void this.warnOfFault(error));
    return (arrived) =>
      this.forwarders[1].waitFor(
        settled,
        (rewrite) => {
          if (rewrite) this.show(1, [{ topic: 'intervention', action: 'rewrite', from, text: rewrite.text }]);
          this.treatReply(decide(from, record, decision.bytes, faults ?? [], pairsByOrder, rewrite?.bytes), arrived);
        },
        () => this.show(1, [], decision.bytes),
      );
  }

  private canAnswer(record: TrafficRecord): boolean {
    if (record.kind !== 'request' || record.traits.oneWay || this.forwarders[1].isLost) return false;
    const objection = this.errorGuard?.(record.message);
    if (objection && this.all.injector.wouldAnswer(record)) this.warnOnce(objection);
    return objection === undefined;
  }

  private treatRequest(decision: Decision, reply: Buffer | undefined, arrived: Timestamp): void {
    const { bytes, slowing, ending, pieces } = decision;
    const [requests, replies] = this.forwarders;
    this.show(0, slowing);
    const sent = (): void => {
      this.show(0, ending, bytes);
      this.conclude(0, decision);
      if (reply)
        replies.atBoundary(() => {
          this.show(1, [TAPS_ANSWER], reply);
          replies.send({ pieces: [reply] });
        });
    };
    const cancel = (): void => this.show(0, [HELD_AT_END], bytes);
    const cutShort = (): void => this.show(0, [SPLIT_AT_END], bytes);
    const release = (): void => requests.send({ pieces, sent, cancel: pieces.length > 1 ? cutShort : cancel });
    // Later requests wait too, or their replies could come before the error.
    const releaseInTurn = (): void => {
      if (!reply || !this.known?.protocol.pairsByOrder || !this.isReplyAhead) release();
      else
        this.forwarders[0].waitFor(new Promise<void>((resolve) => (this.onRepliesPassed = resolve)), release, cancel);
    };
    this.schedule(0, decision, arrived, releaseInTurn, cancel);
  }

  private treatReply(decision: Decision, arrived: Timestamp): void {
    const { bytes, slowing, ending, pieces } = decision;
    this.show(1, [...slowing, ...ending], bytes);
    this.schedule(1, decision, arrived, () =>
      this.forwarders[1].send({ pieces, sent: () => this.conclude(1, decision) }),
    );
  }

  /** Ends the connection, if that is the message's fate. */
  private conclude(from: Side, { fate, afterwards }: Decision): void {
    this.show(from, afterwards);
    if (fate === 'reset') this.wire.connection.reset();
    else if (fate === 'truncate') this.wire.connection.close();
  }

  private schedule(from: Side, decision: Decision, arrived: Timestamp, release: () => void, cancel?: () => void): void {
    const { delayMs, bytes, keepsItsPlace } = decision;
    const due = microsAfter(arrived, delayMs * 1000);
    if (delayMs > 0) this.forwarders[from].hold({ due, size: bytes.length, blocks: keepsItsPlace, release, cancel });
    else release();
  }

  private show(from: Side, interventions: readonly Intervention[], bytes?: Buffer): void {
    const { watcher } = this.wire.connection;
    for (const intervention of interventions) watcher.transportEvent(intervention, now(TAP_NAME));
    if (bytes) watcher.data(from, bytes, 0, bytes.length, now(TAP_NAME));
  }
}
