import { COMMON } from '../../dissectors/engine/common.ts';
import { Decoder } from '../../dissectors/engine/dissect.ts';
import { otherRole, type Role, wholeFrame } from '../../dissectors/engine/frame.ts';
import type { Diagnostic, Message } from '../../dissectors/engine/message.ts';
import { Confidence, type PartKind, type Protocol } from '../../dissectors/engine/protocol.ts';
import type { ConnectionInfo } from '../connection-info.ts';
import { TrafficRecord } from '../record.ts';
import { DecodingSession } from './decoding-session.ts';
import type { Candidate, SharedState } from './shared-state.ts';

/** A way to read a sample. */
export interface Interpretation extends Candidate {
  readonly from: Role;
  /** The size that the message at the sample's start gives itself; it may be wrong. */
  readonly claimedSize: number;
  /** Its header is beyond doubt, or is plausible and gives a size that ends with the sample or before another. */
  readonly isConvincing: boolean;
}

/** A way to read a sample as less than a message. */
export interface LonePart {
  readonly protocol: Protocol;
  readonly kind: PartKind;
  readonly decoder: Decoder;
  readonly message: Message;
}

interface Exchange {
  readonly session: DecodingSession;
  readonly info: ConnectionInfo;
  lastRequest?: Buffer;
}

/** A length further off than this is no typo, and the sample is hardly of that protocol. */
const LARGEST_SLIP = 64;
/** If more bytes than this follow a plausible message, they are further messages, and its length is no typo. */
const LONG_RUN = 1024;
/** More bytes are not tried as one message unless its length nearly fits. */
const LONGEST_WITHOUT_LENGTH = 2 ** 14;

/**
 * Messages that people wrote down, in order. Where each ends is known, but a length field may be wrong,
 * and a request need not be followed by its reply.
 */
export class SampleStream {
  /** By connection, if the text tells of several. */
  private readonly connections = new Map<string, Map<Protocol, Exchange>>();
  private sessions = this.sessionsOf('');
  private latest: Protocol | undefined;

  constructor(
    private readonly shared: SharedState,
    /** Who sent everything, if the user has said. */
    private readonly sender: Role | undefined,
    private readonly openConnection: () => ConnectionInfo,
    private readonly onEnd: (info: ConnectionInfo) => void,
  ) {}

  /** Makes the following samples belong to this connection. */
  turnTo(connection = ''): void {
    this.sessions = this.sessionsOf(connection);
  }

  /** The best reading, if any is plausible. `hint` decides between equals. */
  identify(bytes: Buffer, hint?: Role, isAmong?: (protocol: Protocol) => boolean): Interpretation | undefined {
    let best: { interpretation: Interpretation; score: number } | undefined;
    const options = this.options(hint)
      .filter(([{ protocol }]) => isAmong?.(protocol) !== false)
      .map(([candidate, from]) => ({
        candidate,
        from,
        confidence: candidate.recognizer.recognize(from, bytes, 0, bytes.length),
        claimedSize: candidate.recognizer.measure(from, bytes, 0, bytes.length),
      }));
    // Mending decodes all the bytes as one message, which must not be done for each message of a long run.
    const isRun = options.some(
      (it) => it.confidence >= Confidence.likely && it.claimedSize > 0 && it.claimedSize + LONG_RUN < bytes.length,
    );
    for (const { candidate, from, confidence, claimedSize } of options) {
      const { recognizer } = candidate;
      const isFollowed = (role: Role): boolean =>
        recognizer.recognize(role, bytes, claimedSize, bytes.length) >= Confidence.likely;
      const fits =
        claimedSize === bytes.length ||
        (claimedSize > 0 && claimedSize < bytes.length && (isFollowed('client') || isFollowed('server')));
      const asWritten = confidence >= Confidence.likely ? confidence + Number(fits) : 0;
      const asMeant =
        isRun || (fits && asWritten > 0) ? 0 : this.confidenceIfMended(candidate, from, bytes, claimedSize);
      const isCut = claimedSize > bytes.length && asMeant === 0 && confidence === Confidence.likely;
      const merit = Math.max(isCut ? 1 : asWritten, asMeant);
      const score = merit + (candidate.protocol === this.latest ? 0.5 : 0) + (from === hint ? 0.75 : 0);
      if (merit > 0 && score > (best?.score ?? 0))
        best = { score, interpretation: { ...candidate, from, claimedSize, isConvincing: merit >= Confidence.sure } };
    }
    return best?.interpretation;
  }

  /** The reading that the user expects, or, for a sample that is said to be a message, the conversation so far. */
  assume(bytes: Buffer, isMessage: boolean, hint?: Role): Interpretation | undefined {
    const protocol = this.shared.settings.forced ?? (isMessage ? this.latest : undefined);
    const [candidate, from] = this.options(hint).find(([option]) => option.protocol === protocol) ?? [];
    return candidate && from && { ...candidate, from, claimedSize: bytes.length, isConvincing: false };
  }

  /** Whether more bytes could make these few a message. */
  mayBegin(bytes: Buffer): boolean {
    return this.options(undefined).some(
      ([{ recognizer }, from]) => recognizer.recognize(from, bytes, 0, bytes.length) === Confidence.undecided,
    );
  }

  /** Every way to read the bytes as a part, whether it fits or not. */
  partsIn(bytes: Buffer): LonePart[] {
    return this.shared.candidates(true).flatMap(({ protocol }) => {
      const { dissector } = this.shared.decoder(protocol);
      return (['value', 'frames'] as const).flatMap((kind) => {
        const read = dissector.parts?.[kind];
        if (!read) return [];
        const decode: typeof dissector.decode = (r) => {
          Object.assign(r.message, { kind: 'part', op: kind });
          read(r);
        };
        const decoder = new Decoder({ ...dissector, decode }, this.shared.settings);
        return { protocol, kind, decoder, message: decoder.summarize(wholeFrame('client', bytes), undefined) };
      });
    });
  }

  pushPart(bytes: Buffer, { protocol, decoder, message }: LonePart, diagnostics: readonly Diagnostic[]): TrafficRecord {
    const { info } = this.exchangeOf(protocol);
    const encoded = { decoder, frame: wholeFrame('client', bytes), context: undefined };
    const record = new TrafficRecord(this.shared.nextNumber(), info.opened, info, 'client', message, encoded);
    record.streamDiagnostics = diagnostics;
    this.shared.emit(record);
    return record;
  }

  /** Reopens the latest request, so that an alternative reply can pair with it. With none, the last reply is forgotten. */
  reopenRequest(): void {
    const { lastRequest, session } = (this.latest && this.sessions.get(this.latest)) ?? {};
    const request = lastRequest && session?.turn === 'client' && this.identify(lastRequest, 'client');
    if (request) this.push(lastRequest, request, lastRequest.length, []);
    else if (this.latest && !lastRequest) this.sessions.delete(this.latest);
  }

  /** Whether the fields of the message end where its length says, although more bytes follow. */
  endsAsClaimed(bytes: Buffer, interpretation: Interpretation): boolean {
    const { from, claimedSize } = interpretation;
    const { diagnostics = [] } = this.tryOut(interpretation, from, bytes.subarray(0, claimedSize + LONG_RUN));
    return diagnostics.some(({ code, offset }) => code === COMMON.leftover.code && offset === claimedSize);
  }

  /** `size` is more than the bytes if the sample leaves out its end. A fragment gives no record until its last one. */
  push(
    bytes: Buffer,
    { protocol, from }: Interpretation,
    size: number,
    streamDiagnostics: readonly Diagnostic[],
  ): TrafficRecord | undefined {
    const exchange = this.exchangeOf(protocol);
    const { session, info } = exchange;
    this.latest = protocol;
    if (from === 'client') {
      exchange.lastRequest = bytes;
      // Documents give every request the same id, and a reply belongs to the latest.
      const { id = '', token } = this.tryOut({ protocol, recognizer: session.conversation }, from, bytes);
      if (token === undefined) session.forgetRequests(id);
      if (id !== '') session.forgetRequests('');
    }
    return session.frame({ ...wholeFrame(from, bytes), size }, info.opened, streamDiagnostics);
  }

  finish(): void {
    for (const { session, info } of [...this.connections.values()].flatMap((sessions) => [...sessions.values()])) {
      info.ending = { reason: 'input-ended' };
      session.forgetRequests();
      session.end(info.ending, info.opened);
      this.onEnd(info);
    }
  }

  /** Each protocol and sender to try, the likeliest first. */
  options(hint: Role | undefined): [Candidate, Role][] {
    return this.shared.candidates(true).flatMap(({ protocol, recognizer }) => {
      const session = this.sessions.get(protocol)?.session;
      const expected = hint ?? session?.turn ?? 'client';
      const candidate = { protocol, recognizer: session?.conversation ?? recognizer };
      return (this.sender ? [this.sender] : [expected, otherRole(expected)]).map((from): [Candidate, Role] => [
        candidate,
        from,
      ]);
    });
  }

  /** Decodes without a record, and changes no conversation. */
  tryOut({ protocol, recognizer }: Candidate, from: Role, bytes: Buffer, size = bytes.length): Message {
    const frame = { ...wholeFrame(from, bytes), size };
    return this.shared.decoder(protocol).summarize(frame, recognizer.recall(frame));
  }

  private sessionsOf(connection: string): Map<Protocol, Exchange> {
    const sessions = this.connections.get(connection) ?? new Map();
    this.connections.set(connection, sessions);
    return sessions;
  }

  private exchangeOf(protocol: Protocol): Exchange {
    const known = this.sessions.get(protocol);
    if (known) return known;
    const info = this.openConnection();
    const exchange = { info, session: new DecodingSession(protocol, info, this.shared) };
    this.sessions.set(protocol, exchange);
    return exchange;
  }

  /** How believable it would be with its one broken header field put right. */
  private confidenceIfMended(candidate: Candidate, from: Role, bytes: Buffer, claimedSize: number): number {
    const isNear = Math.abs(claimedSize - bytes.length) <= LARGEST_SLIP;
    if (!isNear && bytes.length > LONGEST_WITHOUT_LENGTH) return 0;
    const faults = this.tryOut(candidate, from, bytes).diagnostics?.filter(
      ({ category, fix, size }) => category === 'malformed' && fix?.length === 2 * (size ?? 0),
    );
    const [fault, second] = faults ?? [];
    if (!fault?.fix || second) return 0;
    const { offset = 0, size = 0, code, fix } = fault;
    const mended = Buffer.from(bytes);
    mended.write(fix, offset, 'hex');
    const confidence = candidate.recognizer.recognize(from, mended, 0, mended.length);
    const written = bytes.subarray(offset, offset + size);
    const isSlip =
      code !== COMMON.wrongLength.code ||
      isNear ||
      written.every((byte) => byte === 0) ||
      Buffer.from(written).reverse().toString('hex') === fix;
    return confidence === Confidence.sure
      ? confidence - (isSlip ? 0 : 0.5)
      : confidence === Confidence.likely && isSlip
        ? 1.5
        : 0;
  }
}
