/** Long enough for a waiting reader to take each piece by itself. */
const PAUSE_MS = 5;
/** So that the pauses of one message add up to about a second at most. */
const MOST_PIECES = 200;

export interface Outgoing {
  /** They are written with a pause between each two. */
  readonly pieces: readonly Buffer[];
  /** Runs as soon as the last piece is written. */
  sent?(): void;
  /** The connection ended first. */
  cancel?(): void;
}

/** Pieces of `size` bytes. If that makes too many, the middle stays whole, since readers mostly trip over the ends. */
export function piecesOf(bytes: Buffer, size: number): Buffer[] {
  const count = Math.ceil(bytes.length / size);
  const skipped = Math.max(0, count - MOST_PIECES);
  const startOf = (piece: number): number => (piece > MOST_PIECES / 2 ? piece + skipped : piece) * size;
  return Array.from({ length: count - skipped }, (_, piece) => bytes.subarray(startOf(piece), startOf(piece + 1)));
}

/** All that leaves the tap in one direction, in order, so that nothing gets between the pieces of a message. */
export class Outlet {
  private readonly queue: Outgoing[] = [];
  /** Pieces of the queue's first that have been written. */
  private written = 0;
  private pause: NodeJS.Timeout | undefined;

  constructor(
    private readonly write: (bytes: Buffer) => void,
    /** Hears of bytes that begin or cease to wait. */
    private readonly count: (size: number, change: 1 | -1) => void,
    private readonly onIdle: () => void,
  ) {}

  get isIdle(): boolean {
    return this.queue.length === 0;
  }

  send(outgoing: Outgoing): void {
    this.count(sizeOf(outgoing), 1);
    if (this.queue.push(outgoing) === 1) this.advance(true);
  }

  /** With `forwards` it writes all that waits, without pauses. */
  abandon(forwards: boolean): void {
    clearTimeout(this.pause);
    if (forwards) this.advance(false);
    for (const outgoing of this.queue.splice(0)) outgoing.cancel?.();
  }

  private advance(pauses: boolean): void {
    for (let first = this.queue[0]; first; first = this.queue[0]) {
      const piece = first.pieces[this.written++];
      if (piece) this.write(piece);
      if (this.written >= first.pieces.length) {
        this.queue.shift();
        this.written = 0;
        this.count(sizeOf(first), -1);
        first.sent?.();
      } else if (pauses) {
        this.pause = setTimeout(() => this.goOn(), PAUSE_MS);
        return;
      }
    }
  }

  private goOn(): void {
    this.advance(true);
    if (this.isIdle) this.onIdle();
  }
}

function sizeOf({ pieces }: Outgoing): number {
  return pieces.reduce((sum, { length }) => sum + length, 0);
}
