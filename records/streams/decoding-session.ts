import type { Ending, Timestamp } from '../../capture/stream.ts';
import { microsBetween } from '../../capture/stream.ts';
import { COMMON } from '../../dissectors/engine/common.ts';
import type { Decoder } from '../../dissectors/engine/dissect.ts';
import type { Frame, Role } from '../../dissectors/engine/frame.ts';
import { type Diagnostic, diagnose } from '../../dissectors/engine/message.ts';
import type { Conversation, Protocol } from '../../dissectors/engine/protocol.ts';
import { plural } from '../../dissectors/engine/text.ts';
import type { ConnectionInfo } from '../connection-info.ts';
import { STREAM } from '../problems.ts';
import { RequestStub, TrafficRecord } from '../record.ts';
import type { FrameSink } from './framer.ts';
import type { Interventions } from './interventions.ts';
import { Pairing } from './pairing.ts';
import type { RequestHolder, SharedState } from './shared-state.ts';
import { describeTransportEvent } from './transport-notices.ts';

/** A request that waited so long tells of its server, even if it was the tap that ended the wait. */
const OVERDUE_MICROS = 1e6;
const BEFORE_ITS_REQUEST = diagnose(STREAM.clockStep, 'its time is before that of its request, so it has no latency');

/** The messages of one connection whose protocol is known: decodes them, pairs them and makes their records. */
export class DecodingSession implements FrameSink, RequestHolder {
  readonly conversation: Conversation<unknown>;
  /** Set once the tap has acted on this connection. */
  interventions: Interventions | undefined;
  private readonly decoder: Decoder;
  private readonly pairing: Pairing;
  /** The number of the last record before replies went missing. */
  private repliesLostAfter = 0;

  constructor(
    protocol: Protocol,
    private readonly info: ConnectionInfo,
    private readonly shared: SharedState,
  ) {
    info.protocol = protocol.name;
    info.decoded = true;
    this.decoder = shared.decoder(protocol);
    this.pairing = new Pairing(info.conn, shared.openRequests, shared.subscriptions);
    shared.requestHolders.add(this);
    this.conversation = this.decoder.dissector.converse(this.pairing, info.fromStart, info.clientHost);
  }

  /** Who is more likely to speak next. */
  get turn(): Role {
    return this.pairing.size > 0 ? 'server' : 'client';
  }

  /** Gives no record for a fragment that completes no message. */
  frame(piece: Frame, at: Timestamp, streamDiagnostics?: readonly Diagnostic[]): TrafficRecord | undefined {
    const { conversation, pairing } = this;
    const frame = conversation.assemble ? conversation.assemble(piece) : piece;
    if (!frame) {
      this.reportAbandoned(at, false);
      return undefined;
    }
    const record = this.decode(frame, at, streamDiagnostics);
    const { message } = record;
    if (frame.end - frame.start < frame.size && message.op === undefined && message.id === undefined) {
      record.kind = 'notice';
      this.shared.emit(record);
      return record;
    }
    if (message.kind === 'request') {
      record.stub = new RequestStub(record.n, at, message);
      if (!message.traits.oneWay) pairing.add(record.stub);
    } else {
      record.request = message.kind === 'event' ? pairing.subscriber(message) : pairing.answer(message);
      if (!record.request && !message.facts?.acknowledges)
        record.addDiagnostic(diagnose(STREAM.requestNotSeen, 'its request was not seen'));
      else if (record.request && microsBetween(record.request.at, at) < 0) record.addDiagnostic(BEFORE_ITS_REQUEST);
    }
    const request = record.stub ?? record.request;
    if (message.facts && request) pairing.track(message, request);
    conversation.learn?.(message, request);
    this.info.messages++;
    if (!this.interventions) this.shared.emit(record);
    else if (this.interventions.emit(record) && record.stub) this.withhold(record.stub);
    if (record.request && record.streamDiagnostics?.includes(BEFORE_ITS_REQUEST))
      this.reportClockStep(record.request, at);
    if (this.shared.openRequests.exceeded) this.shared.shedRequests(at);
    return record;
  }

  unfinished(frame: Frame, at: Timestamp, streamDiagnostics?: readonly Diagnostic[]): void {
    const record = this.decode(frame, at, streamDiagnostics);
    record.kind = 'notice';
    record.size = frame.end - frame.start;
    this.shared.emit(record);
  }

  notice(from: Role, diagnostic: Diagnostic, at: Timestamp, size: number): void {
    const record = TrafficRecord.notice(this.shared.nextNumber(), at, this.info, from, diagnostic);
    record.size = size;
    if (from === 'server') this.repliesLostAfter = record.n;
    this.shared.emit(record);
  }

  /** Stops waiting for the reply to a request that the tap did not forward. */
  withhold(request: RequestStub): void {
    if (!request.traits.oneWay) this.pairing.answer(request);
  }

  /** Stops waiting, without a notice, for the replies with one id or for all. */
  forgetRequests(id?: string): void {
    if (id === undefined) this.pairing.takeOldest(this.pairing.size);
    else while (this.pairing.answer({ id, token: undefined, code: undefined }));
  }

  end({ reason }: Ending, at: Timestamp): void {
    this.shared.requestHolders.delete(this);
    this.reportAbandoned(at, true);
    for (const request of this.pairing.takeOldest(this.pairing.size))
      this.giveUp(request, this.whyUnanswered(request, reason), at);
  }

  private decode(frame: Frame, at: Timestamp, streamDiagnostics: readonly Diagnostic[] | undefined): TrafficRecord {
    const { decoder, shared } = this;
    const context = this.conversation.recall(frame);
    const full = shared.settings.eagerTrees ? decoder.dissect(frame, context) : undefined;
    const message = full ? full.message : decoder.summarize(frame, context);
    const record = new TrafficRecord(
      shared.nextNumber(),
      at,
      this.info,
      frame.from,
      message,
      { decoder, frame, context },
      full?.tree,
    );
    if (streamDiagnostics?.length) record.streamDiagnostics = streamDiagnostics;
    return record;
  }

  /** Once for a connection: between two hosts' captures, every call may be affected. */
  private reportClockStep(request: RequestStub, at: Timestamp): void {
    const { info, shared } = this;
    if (info.sawClockStep) return;
    info.sawClockStep = true;
    const step = describeTransportEvent({ topic: 'clock-step', micros: microsBetween(at, request.at) }, info);
    shared.emit(TrafficRecord.notice(shared.nextNumber(), at, info, 'server', step));
  }

  private reportAbandoned(at: Timestamp, ended: boolean): void {
    for (const { from, size } of this.conversation.abandoned?.(ended) ?? []) {
      const text = `dropped ${plural(size, 'byte')} of a fragmented message that was never completed`;
      this.notice(from, diagnose(STREAM.unfinishedFragments, text), at, size);
    }
  }

  get openWeight(): number {
    return this.pairing.weight;
  }

  shedRequests(at: Timestamp): void {
    const text = 'unanswered so far, and no longer waited for; raise --limit open-requests=N';
    for (const request of this.pairing.takeOldest(this.pairing.size / 10))
      this.giveUp(request, diagnose(COMMON.limit, text), at);
  }

  private whyUnanswered({ n, at }: RequestStub, reason: Ending['reason']): Diagnostic {
    const { closed, serverBytes, ending } = this.info;
    if (this.info.wasResetByTap && closed) {
      const isOverdue = microsBetween(at, closed.at) >= OVERDUE_MICROS;
      return diagnose(isOverdue ? STREAM.replyNotSeen : STREAM.notRelayed, 'unanswered: the tap reset the connection');
    }
    if (n < this.repliesLostAfter)
      return diagnose(STREAM.replyNotSeen, 'unanswered, or the reply is among the missing bytes');
    if (serverBytes === 0 && ending?.tcp?.oneDirection) {
      return diagnose(STREAM.replyNotSeen, "unanswered in this capture, which lacks the server's direction");
    }
    if (closed)
      return diagnose(
        STREAM.unanswered,
        `unanswered: the ${closed.by} ${closed.how === 'fin' ? 'closed' : 'reset'} the connection`,
      );
    return diagnose(
      STREAM.replyNotSeen,
      `unanswered when ${reason === 'input-ended' ? 'the input' : 'the connection'} ended`,
    );
  }

  private giveUp(request: RequestStub, diagnostic: Diagnostic, at: Timestamp): void {
    const record = TrafficRecord.notice(this.shared.nextNumber(), at, this.info, 'client', diagnostic);
    record.request = request;
    this.shared.emit(record);
  }
}
