import { closeSync, readSync } from 'node:fs';
import type { Packet } from '../container/container.ts';
import { EXTRACT, OUT_OF_TURN } from '../container/extract-comments.ts';
import { interventionIn } from '../container/tap-comment.ts';
import { type Instant, microsBetween } from '../stream.ts';
import { PacketBlocks } from './file-format.ts';
import { writeFully } from './files.ts';

const LARGEST_SEGMENT = 2 ** 19;
const FEWEST_SEGMENTS = 32;
const SPILL_FILE_BYTES = 2 ** 24;
const NO_OPTIONS = PacketBlocks.optionsOf([]);

export interface RingBounds {
  /** For all packets, and for those in memory. */
  readonly bytes: number;
  readonly memoryBytes: number;
  /** Packets are kept for so long if they fit in memory, and for `shortestMicros` even if that takes the disk. */
  readonly longestMicros: number;
  readonly shortestMicros: number;
}

export interface RingListener {
  /** A scratch file for packets that do not fit in memory, if one can be had. */
  openSpill(): number | undefined;
  spillFailed(error: unknown): void;
  sealed(): void;
  /** It is the oldest, and can be read for the last time. */
  dropping(segment: Segment): void;
}

interface SpillFile {
  readonly descriptor: number;
  size: number;
  segments: number;
}

/** Packets with consecutive numbers, as pcapng blocks. */
export interface Segment {
  readonly index: number;
  readonly firstPacket: number;
  earliest: Instant;
  latest: Instant;
  /** In memory, or else in `file`. */
  start: number;
  size: number;
  file: SpillFile | undefined;
  /** Where each block begins, while it is the newest or was asked for last. */
  offsets: number[] | undefined;
}

/** The latest packets. They lie in one buffer, and at high rates the older ones move on to scratch files. */
export class PacketRing {
  /** The oldest first. Those on disk come before those in memory. */
  readonly segments: Segment[] = [];
  readonly blocks = new PacketBlocks();
  lastPacket = 0;
  private readonly memory: Buffer;
  private readonly segmentBytes: number;
  private current: Segment | undefined;
  private indexed: Segment | undefined;
  private position = 0;
  /** The end of the free memory that begins at `position`. */
  private freeUntil = 0;
  private bytes = 0;
  private count = 0;
  private spilled = 0;
  private spillFile: SpillFile | undefined;
  private scratch = Buffer.alloc(0);

  constructor(
    private readonly bounds: RingBounds,
    private readonly listener: RingListener,
  ) {
    this.memory = Buffer.allocUnsafeSlow(bounds.memoryBytes);
    this.segmentBytes = Math.min(LARGEST_SEGMENT, Math.min(bounds.bytes, bounds.memoryBytes) / FEWEST_SEGMENTS);
  }

  get firstPacket(): number {
    return this.segments[0]?.firstPacket ?? this.lastPacket + 1;
  }

  /** The index of the first segment that may still grow, or is yet to come. */
  get sealedUntil(): number {
    return this.current?.index ?? this.count;
  }

  add(packet: Packet, number: number): void {
    const { at, comments } = packet;
    const options = comments === undefined ? NO_OPTIONS : PacketBlocks.optionsOf(comments.filter(bearsOnDecoding));
    const size = PacketBlocks.sizeOf(packet, options);
    if (size > this.memory.length) return;
    const wraps = this.position + size > this.memory.length;
    if (wraps || number !== this.lastPacket + 1 || (this.current?.size ?? 0) + size > this.segmentBytes) this.seal();
    if (this.position + size > this.freeUntil) this.makeRoom(size, at);
    this.current ??= this.begin(number, at);
    const { current } = this;
    this.blocks.encode(packet, options, this.memory, this.position);
    current.offsets?.push(current.size);
    current.size += size;
    current.latest = at;
    if (microsBetween(current.earliest, at) < 0) current.earliest = at;
    this.position += size;
    this.bytes += size;
    this.lastPacket = number;
  }

  /** Ends the newest segment, and drops what is beyond the bounds. */
  seal(): void {
    const { current, segments, bounds } = this;
    if (!current) return;
    this.current = current.offsets = undefined;
    this.listener.sealed();
    for (let [oldest] = segments; oldest && oldest !== current; [oldest] = segments) {
      const lifetime = oldest.file ? bounds.shortestMicros : bounds.longestMicros;
      if (this.bytes <= bounds.bytes && microsBetween(oldest.latest, current.latest) <= lifetime) break;
      this.dropOldest();
    }
  }

  /** Valid until the ring is next used. Throws if a scratch file cannot be read. */
  read({ file, start, size }: Segment): Buffer {
    if (!file) return this.memory.subarray(start, start + size);
    if (this.scratch.length < size) this.scratch = Buffer.allocUnsafeSlow(Math.max(size, this.segmentBytes));
    return this.scratch.subarray(0, readSync(file.descriptor, this.scratch, 0, size, start));
  }

  /** A copy of a packet's block, if it is still in memory. */
  copyOf(number: number): Buffer | undefined {
    const segment = this.segments.findLast(({ firstPacket }) => firstPacket <= number);
    if (!segment || segment.file) return undefined;
    const offset = (segment.offsets ?? this.index(segment))[number - segment.firstPacket];
    if (offset === undefined) return undefined;
    const start = segment.start + offset;
    // Not from the shared pool, of which one lasting block would keep a whole slab alive.
    const copy = Buffer.allocUnsafeSlow(this.memory.readUInt32LE(start + 4));
    this.memory.copy(copy, 0, start);
    return copy;
  }

  clear(): void {
    this.seal();
    while (this.segments.length > 0) this.dropOldest();
  }

  private index(segment: Segment): number[] {
    const offsets: number[] = [];
    for (let at = 0; at < segment.size; at += this.memory.readUInt32LE(segment.start + at + 4)) offsets.push(at);
    if (this.indexed) this.indexed.offsets = undefined;
    this.indexed = segment;
    segment.offsets = offsets;
    return offsets;
  }

  private begin(firstPacket: number, at: Instant): Segment {
    const place = { start: this.position, size: 0, file: undefined, offsets: [] };
    const segment = { index: this.count++, firstPacket, earliest: at, latest: at, ...place };
    this.segments.push(segment);
    return segment;
  }

  private makeRoom(size: number, now: Instant): void {
    const oldestAhead = (): Segment | undefined => {
      const oldest = this.segments[this.spilled];
      return oldest && oldest.start >= this.position ? oldest : undefined;
    };
    if (this.position + size > this.memory.length) {
      for (let oldest = oldestAhead(); oldest; oldest = oldestAhead()) this.evict(oldest, now);
      this.position = 0;
    }
    for (let oldest = oldestAhead(); oldest && oldest.start < this.position + size; oldest = oldestAhead())
      this.evict(oldest, now);
    this.freeUntil = oldestAhead()?.start ?? this.memory.length;
  }

  private evict(segment: Segment, now: Instant): void {
    if (microsBetween(segment.latest, now) < this.bounds.shortestMicros && this.spill(segment)) return;
    // The ring has no holes, so whatever is older goes too.
    while (this.dropOldest() !== segment);
  }

  private spill(segment: Segment): boolean {
    if (!this.spillFile || this.spillFile.size >= SPILL_FILE_BYTES) {
      const descriptor = this.listener.openSpill();
      if (descriptor === undefined) return false;
      this.spillFile = { descriptor, size: 0, segments: 0 };
    }
    const file = this.spillFile;
    file.segments++;
    try {
      writeFully(file.descriptor, this.read(segment), file.size);
    } catch (error) {
      this.leave(file);
      this.listener.spillFailed(error);
      return false;
    }
    segment.file = file;
    segment.start = file.size;
    file.size += segment.size;
    this.spilled++;
    return true;
  }

  private dropOldest(): Segment {
    const oldest = this.segments[0] as Segment;
    this.listener.dropping(oldest);
    this.segments.shift();
    this.bytes -= oldest.size;
    if (oldest.file) {
      this.spilled--;
      this.leave(oldest.file);
    }
    return oldest;
  }

  private leave(file: SpillFile): void {
    if (--file.segments > 0) return;
    if (file === this.spillFile) this.spillFile = undefined;
    try {
      closeSync(file.descriptor);
    } catch {
      // Nothing in it is needed any more.
    }
  }
}

/** Other comments may say what is now masked. */
function bearsOnDecoding(comment: string): boolean {
  return comment === EXTRACT || comment === OUT_OF_TURN || interventionIn(comment) !== undefined;
}
