import { int64 } from '../engine/cursor.ts';
import { type Frame, wholeFrame } from '../engine/frame.ts';
import { FLAG } from './fields.ts';
import { FRAGMENT_START_SIZE, flagsAt } from './framing.ts';

const MOST_UNFINISHED = 256;

/** Joins one connection's fragments, which may be interleaved. A joined message keeps the frames that led them. */
export class Fragments {
  private readonly unfinished = new Map<
    string,
    { readonly from: Frame['from']; readonly pieces: Buffer[]; size: number }
  >();
  private dropped: Frame[] = [];
  private heldBytes = 0;

  constructor(private readonly mostBytes: number) {}

  add({ from, bytes, start, end, size }: Frame): Frame | undefined {
    const flags = flagsAt(bytes, start);
    const key = end - start < FRAGMENT_START_SIZE ? '' : `${from} ${int64(bytes, start + 6, true)}`;
    if (flags & FLAG.beginFragment) {
      this.drop(key);
      this.unfinished.set(key, { from, pieces: [], size: 0 });
    }
    const message = this.unfinished.get(key);
    if (!message) {
      this.dropped.push({ from, bytes, start, end, size });
      return undefined;
    }
    message.pieces.push(Buffer.from(bytes.subarray(start, end)));
    message.size += size;
    this.heldBytes += size;
    if (end - start < size) this.drop(key);
    else if (flags & FLAG.endFragment) return this.take(key);
    for (const oldest of this.unfinished.keys()) {
      if (this.heldBytes <= this.mostBytes && this.unfinished.size <= MOST_UNFINISHED) break;
      this.drop(oldest);
    }
    return undefined;
  }

  abandoned(ended: boolean): Frame[] {
    if (ended) for (const key of this.unfinished.keys()) this.drop(key);
    const { dropped } = this;
    this.dropped = [];
    return dropped;
  }

  private take(key: string): Frame | undefined {
    const message = this.unfinished.get(key);
    if (!message) return undefined;
    this.unfinished.delete(key);
    this.heldBytes -= message.size;
    return wholeFrame(message.from, Buffer.concat(message.pieces));
  }

  private drop(key: string): void {
    const frame = this.take(key);
    if (frame) this.dropped.push(frame);
  }
}
