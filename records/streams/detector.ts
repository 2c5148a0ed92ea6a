import { type Gap, otherSide, type Side, type Timestamp } from '../../capture/stream.ts';
import { ROLES, type Role } from '../../dissectors/engine/frame.ts';
import { Confidence, type Protocol, type Signature } from '../../dissectors/engine/protocol.ts';
import type { ConnectionInfo } from '../connection-info.ts';
import { type Flow, judgeBoundary } from './boundary.ts';
import { ByteWindow } from './byte-window.ts';
import { Guess } from './guess.ts';
import type { Candidate, SharedState } from './shared-state.ts';

/** Bytes searched, and events kept, before a connection counts as none of ours. */
const PATIENCE = {
  fromStart: { bytes: 4096, turns: 4 },
  joinedLate: { bytes: 65_536, turns: 64 },
} as const;
const MOST_EVENTS = 20_000;

export type BufferedEvent =
  | { readonly side: Side; readonly at: Timestamp; readonly bytes: Buffer; readonly gap?: undefined }
  | { readonly side: Side; readonly at: Timestamp; readonly gap: Gap };

export interface Detected {
  readonly protocol: Protocol;
  readonly clientSide: Side;
  /** The first message came only after other bytes. */
  readonly preceded: boolean;
}

export type Detection = { readonly ours: Detected } | { readonly foreign: Signature | undefined };

class SideScan {
  /** The bytes that have not been ruled out. */
  readonly window: ByteWindow;
  passed = 0;
  signaturesRuledOut = false;

  constructor(shared: SharedState) {
    this.window = new ByteWindow(shared.bufferedBytes);
  }
}

/** Works out a connection's protocol, and which end is the client, from its content. */
export class Detector {
  /** All that has happened so far, to be replayed once the protocol is known. */
  readonly backlog: BufferedEvent[] = [];
  private readonly scans: readonly [SideScan, SideScan];
  private readonly candidates: readonly Candidate[];
  private readonly guesses: Guess[] = [];
  /** What to call it if no message is found: a greeting, or a signature that gave way to a protocol that claims the port. */
  private fallback: Signature | undefined;
  private turns = 0;
  /** The server's first bytes, if the connection is seen from its start. */
  private firstReply: Buffer | undefined;
  private backlogBytes = 0;

  constructor(
    private readonly info: ConnectionInfo,
    private readonly shared: SharedState,
  ) {
    this.scans = [new SideScan(shared), new SideScan(shared)];
    this.candidates = shared
      .candidates(info.fromStart)
      .toSorted((a, b) => Number(info.usesPortOf(b.protocol)) - Number(info.usesPortOf(a.protocol)));
  }

  /** Whether a segment is worth a new look at a connection that was given up. */
  static mayBeOurs(shared: SharedState, bytes: Buffer, start: number, end: number): boolean {
    return shared
      .candidates(false)
      .some(({ recognizer }) =>
        ROLES.some((role) => recognizer.recognize(role, bytes, start, end) >= Confidence.likely),
      );
  }

  /** For the tap, which must decide from a client's first bytes alone. Undefined if they are none of ours. */
  opening(head: Buffer): Protocol | 'wait' | undefined {
    if (this.shared.signatures.some((it) => it.matches(head, true)) && !this.isClaimed(0, head)) return undefined;
    this.scans[0].window.append(head, 0, head.length);
    const proven = this.judge(0, ['client'], 'flowing');
    const found = typeof proven === 'object' ? proven : this.judge(0, ['client'], 'held');
    if (typeof found === 'object') return found.protocol;
    return found === 'wait' ? found : undefined;
  }

  data(side: Side, bytes: Buffer, at: Timestamp): Detection | undefined {
    const newTurn = this.backlog.at(-1)?.side === otherSide(side);
    const copy = Buffer.from(bytes);
    this.backlog.push({ side, at, bytes: copy });
    if (this.info.fromStart && side !== this.info.clientSide && this.scans[side].passed === 0) this.firstReply ??= copy;
    this.backlogBytes += bytes.length;
    this.shared.bufferedBytes.used += bytes.length;
    if (newTurn) this.turns++;
    this.scans[side].window.append(bytes, 0, bytes.length);
    const detection = (newTurn ? this.scan(otherSide(side), 'paused') : undefined) ?? this.scan(side, 'flowing');
    this.scans[side].window.keep();
    return detection ?? (this.isOutOfPatience() ? this.finish() : undefined);
  }

  gap(side: Side, gap: Gap, at: Timestamp): Detection | undefined {
    this.backlog.push({ side, at, gap });
    const detection = this.scan(side, 'ended');
    this.scans[side].passed++;
    this.scans[side].signaturesRuledOut = true;
    return detection ?? (this.isOutOfPatience() ? this.finish() : undefined);
  }

  /** Decides if whole messages allow it, without waiting for the next ones to confirm them. More may still come. */
  settle(): Detection | undefined {
    const judged = (side: Side): Detection | undefined =>
      this.scans[side].signaturesRuledOut ? this.scan(side, 'picked') : undefined;
    return judged(0) ?? judged(1);
  }

  /** The best that can be said when no more is coming. */
  finish(): Detection {
    const detection = this.scan(0, 'ended') ?? this.scan(1, 'ended');
    const best = this.guesses.find((guess) => this.isGoodEnough(guess));
    return detection ?? (best ? { ours: best } : { foreign: this.fallback });
  }

  release(): void {
    for (const { window } of this.scans) window.clear();
    this.shared.bufferedBytes.used -= this.backlogBytes;
    this.backlogBytes = 0;
  }

  private isGoodEnough(guess: Guess): boolean {
    if (this.shared.settings.forced) return guess.isStanding;
    const onItsPort = this.info.usesPortOf(guess.protocol);
    if (guess.hasRequest || this.info.fromStart) return guess.explainsSide(onItsPort ? 1 : 2);
    return onItsPort && guess.explainsSide(2);
  }

  /** Replies are easily matched by chance, so they count only if the client sent a request or nothing at all. */
  private accountsForClient(guess: Guess): boolean {
    const { passed, window } = this.scans[guess.clientSide];
    return guess.hasRequest || passed + window.size === 0;
  }

  private possibleRoles(side: Side): readonly Role[] {
    return this.info.fromStart ? [this.info.roleOf(side)] : ROLES;
  }

  private isClaimed(side: Side, head: Buffer): boolean {
    const roles = this.possibleRoles(side);
    return this.candidates.some(
      ({ protocol, recognizer }) =>
        this.info.isClaimedBy(protocol) &&
        roles.some((role) => recognizer.recognize(role, head, 0, head.length) !== Confidence.no),
    );
  }

  private isOutOfPatience(): boolean {
    const { bytes, turns } = this.info.fromStart ? PATIENCE.fromStart : PATIENCE.joinedLate;
    const searchedEnough = this.scans[0].passed + this.scans[1].passed > bytes || this.turns > turns;
    return searchedEnough || this.backlog.length > MOST_EVENTS || this.shared.bufferedBytes.exceeded;
  }

  private scan(side: Side, flow: Flow): Detection | undefined {
    const scan = this.scans[side];
    const { window } = scan;
    if (!scan.signaturesRuledOut && window.size > 0) {
      const head = window.unread;
      const answers = this.shared.signatures.map((signature) => signature.matches(head, this.info.fromStart));
      const foreign = this.shared.signatures[answers.indexOf(true)];
      if (foreign && !this.isClaimed(side, head)) return { foreign };
      if (!foreign && answers.includes(undefined) && flow === 'flowing') return undefined;
      this.fallback ??= foreign ?? this.shared.greetings.find((it) => it.matches(head, this.info.fromStart));
      scan.signaturesRuledOut = true;
    }
    const roles = this.possibleRoles(side);
    while (window.size > 0) {
      const step = this.judge(side, roles, flow);
      if (typeof step !== 'number') return step === 'wait' ? undefined : { ours: step };
      window.start += step;
      scan.passed += step;
    }
    return undefined;
  }

  /** Looks at the window's first byte. Returns the protocol, or how many bytes to move on. */
  private judge(side: Side, roles: readonly Role[], flow: Flow): Detected | 'wait' | number {
    const { window, passed } = this.scans[side];
    const { bytes, start, end } = window;
    let step: 'wait' | number = 1;
    let claimantWaits = false;
    for (const candidate of this.candidates) {
      const { protocol, recognizer } = candidate;
      for (const role of roles) {
        const match = judgeBoundary(recognizer, role, bytes, start, end, flow);
        const clientSide = role === 'client' ? side : otherSide(side);
        if (match === 'wait') step = 'wait';
        claimantWaits ||= match === 'wait' && this.info.isClaimedBy(protocol);
        if (claimantWaits && match === 'likely' && !this.info.isClaimedBy(protocol)) continue;
        if (match === 'no') {
          const guess = this.guessOf(protocol, clientSide);
          if (!guess?.expects(side, passed)) continue;
          const isCutOff = flow === 'ended' && recognizer.recognize(role, bytes, start, end) !== Confidence.no;
          if (!isCutOff) guess.withdraw();
        }
        if (match === 'no' || match === 'wait') continue;

        const opensConnection = this.info.fromStart && passed === 0 && role === 'client';
        // A connection whose start was seen, and was none of ours, needs more than a plausible header.
        if (match === 'likely' && this.info.fromStart && !opensConnection && !this.mayLackClient(passed)) continue;
        const isBeyondDoubt = match === 'sure' && passed === 0;
        if (this.info.fromStart && role === 'client' && !isBeyondDoubt && !this.info.usesPortOf(protocol)) {
          if (this.isContradicted(candidate)) continue;
          if (passed > 0 && !this.firstReply && flow === 'flowing') return 'wait';
        }
        step = recognizer.measure(role, bytes, start, end);
        const guess = this.guessOf(protocol, clientSide) ?? this.newGuess(protocol, clientSide);
        guess.add(side, passed, step);
        if (match === 'sure' || opensConnection || (guess.isConvincing && this.accountsForClient(guess))) return guess;
      }
    }
    return step;
  }

  /** Whether the server's first bytes rule this protocol out: they are neither its reply nor another known protocol. */
  private isContradicted({ recognizer }: Candidate): boolean {
    const { firstReply: reply, shared } = this;
    if (!reply || recognizer.recognize('server', reply, 0, reply.length) !== Confidence.no) return false;
    return ![...shared.signatures, ...shared.greetings].some((signature) => signature.matches(reply, true));
  }

  /** Only the server has been heard, and nothing but messages from it: the capture may have one direction only. */
  private mayLackClient(passed: number): boolean {
    return this.info.clientBytes === 0 && (passed === 0 || this.guesses.some((guess) => guess.isStanding));
  }

  private guessOf(protocol: Protocol, clientSide: Side): Guess | undefined {
    return this.guesses.find((guess) => guess.protocol === protocol && guess.clientSide === clientSide);
  }

  private newGuess(protocol: Protocol, clientSide: Side): Guess {
    const guess = new Guess(protocol, clientSide);
    this.guesses.push(guess);
    return guess;
  }
}
