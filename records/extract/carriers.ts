import { STREAM } from '../problems.ts';
import type { TrafficRecord } from '../record.ts';
import { Piece } from './piece.ts';

/** In a stream whose packets never end where a message does, a run is cut after so many packets. */
const LONGEST_RUN = 16;
const MOST_WAITING = 2 ** 17;
const MOST_STRAYS = 1024;
const SKIPS = [STREAM.skipped.code, STREAM.badFraming.code];

/** Whether the record accounts for bytes of the stream. */
export function isInStream(record: TrafficRecord): boolean {
  return record.encoded !== undefined || record.diagnostics.some(({ code }) => SKIPS.includes(code));
}

interface Segment {
  readonly packet: number;
  readonly size: number;
  readonly keep: () => void;
  isCounted?: boolean;
}

/** Finds the packets that carry each message of one direction. Messages that share packets form a run, kept as one. */
export class Carriers {
  private waiting: Segment[] = [];
  private run = new Piece();
  private packets = 0;
  /** The run's bytes that no message accounts for. Those of a fragment count only when its message is whole. */
  private surplus = 0;
  /** Earlier runs with such bytes. A message that is larger than its own run needs them. */
  private strays: Piece[] = [];

  add(packet: number, size: number, keep: () => void): void {
    if (this.waiting.push({ packet, size, keep }) > MOST_WAITING) this.waiting.splice(0, MOST_WAITING / 2);
  }

  /** The run of the next message, which ends in packet `last`. `isFollowed`: more bytes came with it. */
  take(last: number, size: number, isFollowed: boolean): Piece {
    const { run, waiting } = this;
    let count = waiting.findIndex(({ packet }) => packet === last) + 1;
    // One packet can bring several TLS records.
    while (count > 0 && waiting[count]?.packet === last) count++;
    const taken = waiting.splice(0, count);
    for (const segment of taken) {
      if (segment.isCounted && this.packets > 0) continue;
      run.needs(segment.keep);
      this.packets++;
      if (!segment.isCounted) this.surplus += segment.size;
      segment.isCounted = true;
    }
    this.surplus -= size;
    if (this.surplus < 0) {
      for (const stray of this.strays) run.needs(stray);
      this.surplus = 0;
    }
    const shared = isFollowed ? taken.at(-1) : undefined;
    if (shared) waiting.unshift(shared);
    if (shared && this.packets < LONGEST_RUN) return run;
    if (!shared) {
      if (this.surplus > 0 && this.strays.push(run) > MOST_STRAYS) this.strays.shift();
      this.surplus = 0;
    }
    this.run = new Piece();
    this.packets = 0;
    return run;
  }
}
