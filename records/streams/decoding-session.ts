import type { Ending, Timestamp } from '../../capture/stream.ts';
import { microsBetween } from '../../capture/stream.ts';
import { COMMON } from '../../dissectors/engine/common.ts';
import type { Decoder } from '../../dissectors/engine/dissect.ts';
import type { Frame, Role } from '../../dissectors/engine/frame.ts';
import { type Diagnostic, diagnose, type Facts, type Software } from '../../dissectors/engine/message.ts';
import { Confidence, type Conversation, type Protocol } from '../../dissectors/engine/protocol.ts';
import { plural } from '../../dissectors/engine/text.ts';
import { type ConnectionInfo, hostOf } from '../connection-info.ts';
import { STREAM } from '../problems.ts';
import { RequestStub, TrafficRecord } from '../record.ts';
import { RoutingCheck } from '../routing/check.ts';
import { clip } from '../text/terminal-text.ts';
import type { FrameSink } from './framer.ts';
import type { Interventions } from './interventions.ts';
import { Pairing } from './pairing.ts';
import { PartPairing } from './part-pairing.ts';
import { type Caller, PeerPairing } from './peer-pairing.ts';
import { flagAmbiguousReply, flagReusedId } from './reused-ids.ts';
import type { RequestHolder, SharedState } from './shared-state.ts';
import { describeTransportEvent } from './transport-notices.ts';

/** A request that waited this long counts against its server, even if the tap's reset ended the wait. */
const OVERDUE_MICROS = 1e6;
const LONGEST_ADDRESS = 270;
const LONGEST_CLIENT_NAME = 128;
const BEFORE_ITS_REQUEST = diagnose(STREAM.clockStep, 'its time is before that of its request, so it has no latency');

/** The messages of one connection whose protocol is known: decodes them, pairs them and makes their records. */
export class DecodingSession implements FrameSink, RequestHolder {
  readonly conversation: Conversation<unknown>;
  /** Set once the tap has acted on this connection. */
  interventions: Interventions | undefined;
  private readonly decoder: Decoder;
  /** The client's requests. Between peers, the other end has its own. */
  private readonly pairing: Pairing;
  private readonly routing: RoutingCheck;
  private readonly peers: PeerPairing | undefined;
  /** The number of the last record before replies went missing. */
  private repliesLostAfter = 0;
  private isInBackground: boolean;

  constructor(
    private readonly protocol: Protocol,
    private readonly info: ConnectionInfo,
    private readonly shared: SharedState,
  ) {
    info.protocol = protocol.name;
    info.decoded = true;
    info.isDescribed = protocol.isDescribed ?? false;
    this.isInBackground = info.wholeFrom !== undefined;
    this.decoder = shared.decoder(protocol);
    const PairingClass = protocol.repliesInParts ? PartPairing : Pairing;
    const newPairing = (): Pairing => new PairingClass(info.conn, shared.openRequests, shared.subscriptions);
    this.pairing = newPairing();
    this.routing = new RoutingCheck(info, this.pairing, shared.routing);
    if (protocol.isBetweenPeers) {
      info.peerNames = {};
      this.peers = new PeerPairing(info, { client: this.pairing, server: newPairing() }, shared.callers);
    }
    shared.requestHolders.add(this);
    const serverHost = info.server && hostOf(info.server);
    this.conversation = this.decoder.dissector.converse(
      this.peers ?? this.pairing,
      info.fromStart,
      info.clientHost,
      serverHost,
    );
  }

  private get callers(): readonly Pick<Caller, 'role' | 'pairing'>[] {
    return this.peers ? Object.values(this.peers.callers) : [{ role: 'client', pairing: this.pairing }];
  }

  /** Who is more likely to speak next. */
  get turn(): Role {
    return this.pairing.size > 0 ? 'server' : 'client';
  }

  /** On a port that the protocol claims, a message that is not yet whole has the benefit of the doubt. */
  mayBeReply(head: Buffer): boolean {
    const least = this.info.isClaimedBy(this.protocol) ? Confidence.undecided : Confidence.likely;
    return this.conversation.recognize('server', head, 0, head.length) >= least;
  }

  /** Gives no record for a fragment that completes no message. */
  frame(piece: Frame, at: Timestamp, streamDiagnostics?: readonly Diagnostic[]): TrafficRecord | undefined {
    const { conversation, peers } = this;
    if (this.isInBackground && !this.info.isBackground(at)) this.leaveBackground();
    const pairing = peers !== undefined ? peers.callers[piece.from].pairing : this.pairing;
    const frame = conversation.assemble !== undefined ? conversation.assemble(piece) : piece;
    if (frame === undefined) {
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
      record.stub.size = frame.size;
      if (message.software !== undefined) this.nameClient(message.software);
      if (!message.traits.oneWay) {
        const earlier = pairing.sharingId(record.stub);
        if (earlier !== undefined && this.seesAllReplies) flagReusedId(record, record.stub, earlier);
        pairing.add(record.stub);
      }
      this.routing.check(record);
    } else {
      record.request =
        message.kind === 'event'
          ? pairing.subscriber(message)
          : peers
            ? peers.answer(message, frame.from)
            : pairing.answer(message);
      if (!record.request && !message.facts?.acknowledges && !message.traits.oneWay)
        record.addDiagnostic(diagnose(STREAM.requestNotSeen, 'its request was not seen'));
      else if (record.request && microsBetween(record.request.at, at) < 0) record.addDiagnostic(BEFORE_ITS_REQUEST);
      if (record.request?.sharesId && message.kind === 'response') flagAmbiguousReply(record, record.request);
    }
    const request = record.stub ?? record.request;
    if (message.facts !== undefined) this.noteFacts(record, message.facts, request);
    conversation.learn?.(message, request);
    this.info.messages++;
    if (this.interventions === undefined) this.shared.emit(record);
    else if (this.interventions.emit(record) && record.stub) this.withhold(record.stub);
    if (record.request !== undefined && record.streamDiagnostics?.includes(BEFORE_ITS_REQUEST))
      this.reportClockStep(record.request, at);
    if (this.shared.openRequests.exceeded) this.shared.shedRequests(at);
    return record;
  }

  /** Otherwise a request may only seem to be open. Between peers, a reply may take a connection that was not captured. */
  private get seesAllReplies(): boolean {
    const { info, peers, protocol } = this;
    return (
      this.repliesLostAfter === 0 && info.serverBytes > 0 && !this.isInBackground && !peers && !protocol.pairsByOrder
    );
  }

  private nameClient(software: Software): void {
    this.routing.software ??= software;
    const { clientName, hasDefaultName } = software;
    const { info } = this;
    if (!clientName || info.clientName !== undefined) return;
    info.clientName = clip(this.shared.settings.renameClient?.(clientName) ?? clientName, LONGEST_CLIENT_NAME);
    if (!hasDefaultName) info.service = this.shared.services.of(info.clientHost, info.clientName);
  }

  private noteFacts(record: TrafficRecord, facts: Facts, request: RequestStub | undefined): void {
    const { from, message } = record;
    const { sender } = facts;
    this.routing.learn(record, facts);
    if (request) this.pairing.track(message, request);
    if (sender !== undefined && this.info.peerNames) this.info.peerNames[from] = sender.slice(0, LONGEST_ADDRESS);
  }

  unfinished(frame: Frame, at: Timestamp, streamDiagnostics?: readonly Diagnostic[]): void {
    const sent = frame.bytes.subarray(frame.start, frame.end);
    const { greeting } = this.protocol;
    // A complete greeting with nothing after it is not an unfinished message.
    if (greeting?.matches(sent, true) && !greeting.matches(sent.subarray(0, -1), true)) return;
    const record = this.decode(frame, at, streamDiagnostics);
    record.kind = 'notice';
    record.size = frame.end - frame.start;
    this.shared.emit(record);
  }

  notice(from: Role, diagnostic: Diagnostic, at: Timestamp, size: number): void {
    const n = this.shared.notice(this.info, from, diagnostic, at, { size });
    if (from === 'server' || this.peers) this.repliesLostAfter = n;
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
    if (this.isInBackground) this.leaveBackground();
    this.reportAbandoned(at, true);
    this.peers?.end();
    for (const { role, pairing } of this.callers)
      for (const request of pairing.takeOldest(pairing.size))
        this.shared.notice(this.info, role, this.whyUnanswered(request, role, reason), at, { request });
  }

  /** A request in a recording's background may only have shared a packet with what was kept, so no reply is owed. */
  private leaveBackground(): void {
    this.isInBackground = false;
    for (const { pairing } of this.callers) pairing.takeOldest(pairing.size);
  }

  private decode(frame: Frame, at: Timestamp, streamDiagnostics: readonly Diagnostic[] | undefined): TrafficRecord {
    const { decoder, shared } = this;
    const context = this.conversation.recall(frame);
    const full = shared.settings.eagerTrees ? decoder.dissect(frame, context) : undefined;
    const message = full !== undefined ? full.message : decoder.summarize(frame, context);
    const record = new TrafficRecord(
      shared.nextNumber(),
      at,
      this.info,
      frame.from,
      message,
      { decoder, frame, context },
      full?.tree,
    );
    this.info.latestRecord = record.n;
    if (streamDiagnostics?.length) record.streamDiagnostics = streamDiagnostics;
    return record;
  }

  /** Once for a connection: between two hosts' captures, every call may be affected. */
  private reportClockStep(request: RequestStub, at: Timestamp): void {
    const { info, shared } = this;
    if (info.sawClockStep) return;
    info.sawClockStep = true;
    const step = describeTransportEvent({ topic: 'clock-step', micros: microsBetween(at, request.at) }, info);
    shared.notice(info, 'server', step, at);
  }

  private reportAbandoned(at: Timestamp, ended: boolean): void {
    for (const { from, size } of this.conversation.abandoned?.(ended) ?? []) {
      const text = `dropped ${plural(size, 'byte')} of a fragmented message that was never completed`;
      this.notice(from, diagnose(STREAM.unfinishedFragments, text), at, size);
    }
  }

  get openWeight(): number {
    return this.callers.reduce((sum, { pairing }) => sum + pairing.weight, 0);
  }

  shedRequests(at: Timestamp): void {
    const text = 'unanswered so far, and no longer waited for; raise --limit open-requests=N';
    for (const { role, pairing } of this.callers)
      for (const request of pairing.takeOldest(pairing.size / 10))
        this.shared.notice(this.info, role, diagnose(COMMON.limit, text), at, { request });
  }

  private whyUnanswered({ n, at }: RequestStub, caller: Role, reason: Ending['reason']): Diagnostic {
    const { closed, clientBytes, serverBytes, ending } = this.info;
    if (this.info.cutByTap && closed) {
      const isOverdue = microsBetween(at, closed.at) >= OVERDUE_MICROS;
      const text = `unanswered: the tap ${this.info.cutByTap === 'fin' ? 'closed' : 'reset'} the connection`;
      return diagnose(isOverdue ? STREAM.replyNotSeen : STREAM.notRelayed, text);
    }
    if (n < this.repliesLostAfter)
      return diagnose(STREAM.replyNotSeen, 'unanswered, or the reply is among the missing bytes');
    if ((caller === 'client' ? serverBytes : clientBytes) === 0 && ending?.tcp?.oneDirection) {
      return diagnose(STREAM.replyNotSeen, "unanswered in this capture, which lacks the server's direction");
    }
    const ends = this.peers ? ['caller', 'callee'] : ['client', 'server'];
    if (closed)
      return diagnose(
        STREAM.unanswered,
        `unanswered: the ${closed.by === caller ? ends[0] : ends[1]} ${closed.how === 'fin' ? 'closed' : 'reset'} the connection`,
      );
    return diagnose(
      STREAM.replyNotSeen,
      `unanswered when ${reason === 'input-ended' ? 'the input' : 'the connection'} ended`,
    );
  }
}
