import { COMMON } from '../../dissectors/engine/common.ts';
import type { Diagnostic, Message } from '../../dissectors/engine/message.ts';
import { Belief, otherRole, type Protocol, type Role, wholeFrame } from '../../dissectors/engine/protocol.ts';
import type { ConnectionInfo } from '../connection-info.ts';
import type { TrafficRecord } from '../record.ts';
import { Exchange } from './exchange.ts';
import type { Candidate, Workspace } from './workspace.ts';

/** A way to read a sample. */
export interface Reading extends Candidate {
  readonly from: Role;
  /** The size that the message at the sample's start gives itself; it may be wrong. */
  readonly claimedSize: number;
  /** Its header is beyond doubt, or is plausible and gives a size that ends with the sample or before another. */
  readonly isConvincing: boolean;
}

/** A length that is further from the truth is no slip of the pen, and the sample hardly of that protocol. */
const LARGEST_SLIP = 64;

/**
 * Messages that people wrote down, in order. Where each ends is known, but a length field may be wrong,
 * and a request need not be followed by its reply.
 */
export class SampleStream {
  private readonly exchanges = new Map<Protocol, { readonly exchange: Exchange; readonly info: ConnectionInfo }>();
  private latest: Protocol | undefined;

  constructor(
    private readonly workspace: Workspace,
    /** Who sent everything, if the user has said. */
    private readonly sender: Role | undefined,
    private readonly openConnection: () => ConnectionInfo,
    private readonly onEnd: (info: ConnectionInfo) => void,
  ) {}

  /** The best reading, if any is plausible. `hint` decides between equals. */
  identify(bytes: Buffer, hint?: Role): Reading | undefined {
    let best: { reading: Reading; score: number } | undefined;
    for (const [candidate, from] of this.options(hint)) {
      const { stranger } = candidate;
      const belief = stranger.recognize(from, bytes, 0, bytes.length);
      const claimedSize = stranger.measure(from, bytes, 0, bytes.length);
      const isFollowed = (role: Role): boolean =>
        stranger.recognize(role, bytes, claimedSize, bytes.length) >= Belief.likely;
      const fits =
        claimedSize === bytes.length ||
        (claimedSize > 0 && claimedSize < bytes.length && (isFollowed('client') || isFollowed('server')));
      const asWritten = belief >= Belief.likely ? belief + Number(fits) : 0;
      const asMeant = fits && asWritten > 0 ? 0 : this.beliefIfMended(candidate, from, bytes, claimedSize);
      const isCut = claimedSize > bytes.length && asMeant === 0 && belief === Belief.likely;
      const merit = Math.max(isCut ? 1 : asWritten, asMeant);
      const score = merit + (candidate.protocol === this.latest ? 0.5 : 0) + (from === hint ? 0.75 : 0);
      if (merit > 0 && score > (best?.score ?? 0))
        best = { score, reading: { ...candidate, from, claimedSize, isConvincing: merit >= Belief.sure } };
    }
    return best?.reading;
  }

  /** The reading that the user expects, or, for a sample that is said to be a message, the conversation so far. */
  assume(bytes: Buffer, isMessage: boolean, hint?: Role): Reading | undefined {
    const protocol = this.workspace.settings.forced ?? (isMessage ? this.latest : undefined);
    const [candidate, from] = this.options(hint).find(([option]) => option.protocol === protocol) ?? [];
    return candidate && from && { ...candidate, from, claimedSize: bytes.length, isConvincing: false };
  }

  /** Whether the fields of the message end where its length says, although more bytes follow. */
  endsAsClaimed(bytes: Buffer, reading: Reading): boolean {
    const { diagnostics = [] } = this.tryOut(reading, reading.from, bytes);
    return diagnostics.some(({ code, offset }) => code === COMMON.leftover.code && offset === reading.claimedSize);
  }

  /** `size` is more than the bytes if the sample leaves out its end. A fragment gives no record until its last one. */
  push(
    bytes: Buffer,
    { protocol, from }: Reading,
    size: number,
    remarks: readonly Diagnostic[],
  ): TrafficRecord | undefined {
    const info = this.exchanges.get(protocol)?.info ?? this.openConnection();
    const exchange = this.exchanges.get(protocol)?.exchange ?? new Exchange(protocol, info, this.workspace);
    this.exchanges.set(protocol, { exchange, info });
    this.latest = protocol;
    if (from === 'client') {
      // Documents give every request the same id, and a reply belongs to the latest.
      const { id = '', token } = this.tryOut({ protocol, stranger: exchange.conversation }, from, bytes);
      if (token === undefined) exchange.forgetRequests(id);
      if (id !== '') exchange.forgetRequests('');
    }
    return exchange.frame({ ...wholeFrame(from, bytes), size }, info.opened, remarks);
  }

  finish(): void {
    for (const { exchange, info } of this.exchanges.values()) {
      info.ending = { reason: 'input-ended' };
      exchange.forgetRequests();
      exchange.end(info.ending, info.opened);
      this.onEnd(info);
    }
  }

  /** The more expected first. */
  private options(hint: Role | undefined): [Candidate, Role][] {
    return this.workspace.candidates(false).flatMap(({ protocol, stranger }) => {
      const exchange = this.exchanges.get(protocol)?.exchange;
      const expected = hint ?? exchange?.turn ?? 'client';
      const candidate = { protocol, stranger: exchange?.conversation ?? stranger };
      return (this.sender ? [this.sender] : [expected, otherRole(expected)]).map((from): [Candidate, Role] => [
        candidate,
        from,
      ]);
    });
  }

  private tryOut({ protocol, stranger }: Candidate, from: Role, bytes: Buffer): Message {
    const frame = wholeFrame(from, bytes);
    return this.workspace.decoder(protocol).summarize(frame, stranger.recall(frame));
  }

  /** How believable it would be with its one broken header field put right. */
  private beliefIfMended(candidate: Candidate, from: Role, bytes: Buffer, claimedSize: number): number {
    const faults = this.tryOut(candidate, from, bytes).diagnostics?.filter(
      ({ category, fix, size }) => category === 'malformed' && fix?.length === 2 * (size ?? 0),
    );
    const [fault, second] = faults ?? [];
    if (!fault?.fix || second) return 0;
    const { offset = 0, size = 0, code, fix } = fault;
    const mended = Buffer.from(bytes);
    mended.write(fix, offset, 'hex');
    const belief = candidate.stranger.recognize(from, mended, 0, mended.length);
    const written = bytes.subarray(offset, offset + size);
    const isSlip =
      code !== COMMON.wrongLength.code ||
      Math.abs(claimedSize - bytes.length) <= LARGEST_SLIP ||
      written.every((byte) => byte === 0) ||
      Buffer.from(written).reverse().toString('hex') === fix;
    return belief === Belief.sure ? belief - (isSlip ? 0 : 0.5) : belief === Belief.likely && isSlip ? 1.5 : 0;
  }
}
