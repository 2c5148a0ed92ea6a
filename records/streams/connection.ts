import {
  type ConnectionSink,
  type Ending,
  type Gap,
  microsBetween,
  otherSide,
  type Side,
  type Timestamp,
  type TransportEvent,
} from '../../capture/stream.ts';
import { COMMON } from '../../dissectors/engine/common.ts';
import { diagnose } from '../../dissectors/engine/message.ts';
import { Confidence, type Signature } from '../../dissectors/engine/protocol.ts';
import type { ConnectionInfo } from '../connection-info.ts';
import { describeGap, STREAM } from '../problems.ts';
import { DecodingSession } from './decoding-session.ts';
import { type BufferedEvent, type Detected, type Detection, Detector } from './detector.ts';
import { Framer, JOINED_LATE, NO_HEADER, NO_PROTOCOL } from './framer.ts';
import { Interventions } from './interventions.ts';
import type { Candidate, SharedState } from './shared-state.ts';
import { describeTransportEvent } from './transport-notices.ts';

const MOST_ALERTS = 8;
const NOBODY = -1;
/** A connection that was joined late and is still unknown after this long is named by its port. */
const PORT_HINT_MICROS = 5e6;

/** Takes a connection from its first bytes, through detection, to its end. */
export class Connection implements ConnectionSink {
  private detector: Detector | undefined;
  private session: DecodingSession | undefined;
  private framers: readonly [Framer, Framer] | undefined;
  /** Detection has failed once. A connection that was joined late gets further chances. */
  private givenUp = false;
  private named = false;
  /** The server speaks another protocol than the client, so its bytes are not decoded as malformed replies. */
  private isMismatched = false;
  private foreign: Signature | undefined;
  /** The server's greeting in one of our protocols, seen before the client's protocol is known. */
  private greeting: Signature | undefined;
  /** Bytes of each side that passed while the protocol was unknown. */
  private readonly passedOver: [number, number] = [0, 0];
  /** A held-back notice that the bytes look like TLS. It is given only if the protocol that claims the port fails. */
  private doubtedTls: { readonly event: TransportEvent; readonly at: Timestamp } | undefined;
  private speaker: Side | typeof NOBODY = NOBODY;
  private finished = 0;
  private tapsDoings: Interventions | undefined;

  constructor(
    private readonly info: ConnectionInfo,
    private readonly shared: SharedState,
    private readonly onEnd: (info: ConnectionInfo) => void,
  ) {
    const { forced } = shared.settings;
    if (forced && info.fromStart) this.begin({ protocol: forced, clientSide: 0, preceded: false }, []);
  }

  data(side: Side, bytes: Buffer, start: number, end: number, at: Timestamp): void {
    const { info } = this;
    const isFirst = (side === info.clientSide ? info.clientBytes : info.serverBytes) === 0;
    if (isFirst && info.fromStart) this.compareProtocols(side, bytes.subarray(start, end), at);
    if (side === info.clientSide) info.clientBytes += end - start;
    else info.serverBytes += end - start;
    // The connection's silence is never longer than one side's, so most segments skip the second check.
    if (!info.isBackground(at)) {
      if (this.noteSilenceOf(side, at) > info.longestSilenceUs) this.noteSilence(at);
      info.latest = at;
    }

    if (this.isMismatched && side !== info.clientSide) return;
    if (this.framers !== undefined) this.feed(this.framers, side, bytes, start, end, at);
    else if (
      this.detector ||
      !this.givenUp ||
      (!info.fromStart && Detector.mayBeOurs(this.shared, bytes, start, end))
    ) {
      this.detector ??= new Detector(info, this.shared);
      this.conclude(this.detector.data(side, bytes.subarray(start, end), at));
    } else this.passedOver[side] += end - start;
    if (!this.session && !this.named) this.hintByPort(at);
  }

  /** Such a connection may last for days, so the hint does not wait for its end. */
  private hintByPort(at: Timestamp): void {
    const { info, shared } = this;
    if (this.foreign || (!this.givenUp && microsBetween(info.opened, at) < PORT_HINT_MICROS)) return;
    if (!shared.relatives.some((it) => this.sideOnPortOf(it) !== undefined)) return;
    if (!shared.settings.protocols.some((protocol) => info.usesPortOf(protocol))) this.name(undefined, at);
  }

  gap(side: Side, gap: Gap, at: Timestamp): void {
    if (!this.isOfBackground(gap)) this.info.missingBytes += gap.size;
    this.tapsDoings?.flush();
    if (this.framers) this.reportGap(side, gap, at);
    else if (!this.givenUp) {
      this.detector ??= new Detector(this.info, this.shared);
      this.conclude(this.detector.gap(side, gap, at));
    }
  }

  close(side: Side, how: 'fin' | 'reset', at: Timestamp): void {
    if (!this.info.closed) this.noteSilence(at);
    this.info.closed ??= { by: this.info.roleOf(side), how, at };
    // A message that the tap cuts off is not one that its sender left unfinished.
    if (how === 'fin' && !this.info.cutByTap) this.finished |= 1 << side;
  }

  transportEvent(event: TransportEvent, at: Timestamp): void {
    const { info } = this;
    const isDoubted =
      (event.topic === 'tls-undecrypted' || event.topic === 'tls-without-keys') &&
      !info.encrypted &&
      info.clientBytes + info.serverBytes === 0 &&
      this.shared.settings.protocols.some((protocol) => info.isClaimedBy(protocol));
    if (isDoubted) this.doubtedTls = { event, at };
    else this.report(event, at);
  }

  private report(event: TransportEvent, at: Timestamp): void {
    const { info } = this;
    if (event.topic === 'two-way') {
      info.isTwoWay = true;
      return;
    }
    if (event.topic === 'holdup') {
      if (!info.isBackground(event.holdup.since)) info.addHoldup(event.holdup);
      return;
    }
    if (event.topic === 'intervention' && event.action === 'reset') info.cutByTap ??= 'reset';
    if (event.topic === 'intervention' && event.action === 'truncate') info.cutByTap ??= 'fin';
    if (event.topic === 'intervention' && !event.standsAlone) {
      // Finish detection first, or the event would be attached to an earlier message in the backlog.
      this.conclude(this.detector?.finish());
      this.interventions.expect(event, at);
      return;
    }
    if (event.topic === 'translated') info.addTranslation(event);
    else if (event.topic === 'preamble') info.addPreamble(event);
    else if (event.topic === 'clock-step') info.sawClockStep = true;
    else if (event.topic === 'tls-without-keys') info.needsKeyLog = event.handshake === 'whole';
    else if (event.topic === 'tls-alert' && info.tlsAlerts.length < MOST_ALERTS)
      info.tlsAlerts = [...info.tlsAlerts, { by: info.roleOf(event.from), name: event.name }];
    if ((event.topic === 'tls-undecrypted' || event.topic === 'tls-without-keys') && !info.decoded) {
      info.protocol = 'tls';
      this.named = true;
    }
    const from = 'from' in event ? info.roleOf(event.from) : 'client';
    // The tap's notice of a message that it still holds has no request to take its operation from.
    const op = event.topic === 'intervention' ? event.op : undefined;
    this.shared.notice(info, from, describeTransportEvent(event, info), at, { transportEvent: event, op });
  }

  /** While a record is handed on: whether bytes from `side` have come behind its message. */
  hasUnframed(side: Side): boolean {
    return (this.framers?.[side].unframed ?? 0) > 0;
  }

  /** Hands on the whole messages that wait for later bytes. */
  settle(): void {
    this.conclude(this.detector?.settle());
    for (const framer of this.framers ?? []) framer.settle();
  }

  secured(): void {
    this.info.encrypted = true;
  }

  end(ending: Ending, at: Timestamp): void {
    const { info } = this;
    info.ending = ending;
    for (const side of [0, 1] as const) this.noteSilenceOf(side, info.closed?.at ?? at);
    this.conclude(this.detector?.finish());
    for (const side of [info.clientSide, otherSide(info.clientSide)])
      this.framers?.[side].finish((this.finished & (1 << side)) !== 0);
    this.tapsDoings?.flush();
    this.session?.end(ending, at);
    if (!this.session && !info.relative) this.guessRoles();
    const sawData = info.clientBytes + info.serverBytes > 0;
    if (!this.session && sawData) this.name(this.foreign ?? this.greeting, info.latest);
    if (ending.reason === 'evicted' && sawData) {
      const text = 'idle connection no longer followed; raise --limit connections=N';
      this.shared.notice(info, 'client', diagnose(COMMON.limit, text), at);
    }
    this.onEnd(info);
  }

  private get interventions(): Interventions {
    this.tapsDoings ??= new Interventions(this.info, this.shared);
    if (this.session) this.session.interventions = this.tapsDoings;
    return this.tapsDoings;
  }

  /** `head` is the first bytes of a side, and the other side may have shown its protocol already. */
  private compareProtocols(side: Side, head: Buffer, at: Timestamp): void {
    const { info, shared, session } = this;
    let [clients, servers]: (string | undefined)[] = [];
    if (side === info.clientSide) {
      const spoken = this.foreign ?? this.greeting;
      const isSure = ({ protocol, recognizer }: Candidate): boolean =>
        protocol.name !== spoken?.protocol && recognizer.recognize('client', head, 0, head.length) === Confidence.sure;
      servers = spoken?.description;
      clients = servers && shared.candidates(true).find(isSure)?.protocol.name;
    } else if (!session) this.greeting = shared.greetings.find((signature) => signature.matches(head, true));
    else if (!session.mayBeReply(head)) {
      const isOther = (signature: Signature): boolean =>
        signature.protocol !== info.protocol && signature.matches(head, true) === true;
      clients = info.protocol;
      servers = [...shared.signatures, ...shared.greetings].find(isOther)?.description;
    }
    if (!clients || !servers) return;
    this.isMismatched = true;
    const text = `the client speaks ${clients}, but the server ${servers}`;
    shared.notice(info, 'server', diagnose(STREAM.wrongProtocol, text), at);
  }

  private noteSilence(until: Timestamp): void {
    const silence = microsBetween(this.info.latest, until);
    if (silence > this.info.longestSilenceUs) this.info.longestSilenceUs = silence;
  }

  private noteSilenceOf(side: Side, until: Timestamp): number {
    const { spoke, silenceUs } = this.info;
    const silence = microsBetween(spoke[side], until);
    if (silence > silenceUs[side]) silenceUs[side] = silence;
    spoke[side] = until;
    return silence;
  }

  private feed(
    framers: readonly [Framer, Framer],
    side: Side,
    bytes: Buffer,
    start: number,
    end: number,
    at: Timestamp,
  ): void {
    const newTurn = this.speaker !== side;
    this.speaker = side;
    if (newTurn) framers[otherSide(side)].pause();
    framers[side].data(bytes, start, end, at, newTurn);
  }

  /** What a recording leaves out before it begins in earnest is not missing from it. */
  private isOfBackground({ cause }: Gap): boolean {
    return cause === 'left-out' && this.info.wholeFrom !== undefined;
  }

  private reportGap(side: Side, gap: Gap, at: Timestamp): void {
    if (this.isOfBackground(gap)) {
      this.framers?.[side].leaveOut();
      return;
    }
    if (gap.cause !== 'before-start') this.framers?.[side].gap(gap);
    if (this.session) this.session.notice(this.info.roleOf(side), describeGap(gap), at, gap.size);
    else this.shared.notice(this.info, this.info.roleOf(side), describeGap(gap), at, { size: gap.size });
  }

  private conclude(detection: Detection | undefined): void {
    const { detector, info } = this;
    if (!detection || !detector) return;
    detector.release();
    this.detector = undefined;
    const { backlog } = detector;
    const { forced } = this.shared.settings;
    if ('ours' in detection) this.begin(detection.ours, backlog);
    else if (forced) {
      this.guessRoles();
      this.begin({ protocol: forced, clientSide: info.clientSide, preceded: false }, backlog);
    } else this.giveUp(detection.foreign, backlog);
  }

  private giveUp(signature: Signature | undefined, backlog: readonly BufferedEvent[]): void {
    this.givenUp = true;
    if (this.doubtedTls) this.report(this.doubtedTls.event, this.doubtedTls.at);
    this.doubtedTls = undefined;
    for (const event of backlog) if (!event.gap) this.passedOver[event.side] += event.bytes.length;
    // Missing bytes may be why nothing was recognized.
    const firstGap = signature || this.named ? undefined : backlog.find((event) => event.gap);
    if (firstGap?.gap) this.reportGap(firstGap.side, firstGap.gap, firstGap.at);
    this.foreign ??= signature;
    // What is to be said of TLS depends on how its handshake goes.
    if (signature?.protocol === 'tls') this.info.protocol = 'tls';
    else if (signature || (this.info.fromStart && backlog.some((event) => !event.gap)))
      this.name(signature ?? this.greeting, this.info.latest);
  }

  private begin({ protocol, clientSide, preceded }: Detected, backlog: readonly BufferedEvent[]): void {
    const { info, shared } = this;
    if (protocol.isBetweenPeers) this.guessRoles();
    else info.setClientSide(clientSide);
    const session = new DecodingSession(protocol, info, shared);
    const framer = (side: Side): Framer => {
      const made = new Framer(
        info.roleOf(side),
        session.conversation,
        session,
        shared.settings.limits.messageBytes,
        shared.bufferedBytes,
      );
      if (!info.fromStart) made.search(JOINED_LATE, this.passedOver[side]);
      else if (preceded && side === clientSide && !backlog.some((event) => event.gap)) made.search(NO_HEADER);
      return made;
    };
    this.session = session;
    info.relative = undefined;
    session.interventions = this.tapsDoings;
    this.framers = [framer(0), framer(1)];
    for (const event of backlog) {
      if (event.gap) this.reportGap(event.side, event.gap, event.at);
      else if (!this.isMismatched || event.side === clientSide)
        this.feed(this.framers, event.side, event.bytes, 0, event.bytes.length, event.at);
    }
  }

  /** With neither a SYN nor a message to go by, the lower port is more likely the server's. */
  private guessRoles(): void {
    const { ends, fromStart } = this.info;
    if (ends && !fromStart) this.info.setClientSide(ends[0].port < ends[1].port ? 1 : 0);
  }

  private name(signature: Signature | undefined, at: Timestamp): void {
    if (this.named) return;
    this.named = true;
    const { info, shared } = this;
    this.guessRoles();
    info.protocol = signature?.protocol ?? 'unknown';
    const relative = shared.relatives.find((it) =>
      signature ? it === signature : this.sideOnPortOf(it) !== undefined,
    );
    const serverSide = relative && this.sideOnPortOf(relative);
    if (serverSide !== undefined) info.setClientSide(otherSide(serverSide));
    info.relative = relative && { description: relative.description, isByPort: !signature };
    const unknown = relative ? `by its port, it may be ${relative.description}` : NO_PROTOCOL.why;
    const text = `not decoded: ${signature?.description ?? unknown}`;
    shared.notice(info, 'client', diagnose(STREAM.otherProtocol, text), at);
  }

  /** A port says nothing of a connection whose start was seen. */
  private sideOnPortOf({ ports = [] }: Signature): Side | undefined {
    const { ends, fromStart } = this.info;
    return ends && !fromStart ? ([1, 0] as const).find((side) => ports.includes(ends[side].port)) : undefined;
  }
}
