import { COMMON } from '../engine/common.ts';
import type { Reader } from '../engine/reader.ts';
import { namesSecret } from '../engine/secrets/names.ts';
import { plural } from '../engine/text.ts';
import type { Value } from '../engine/value.ts';
import type { Knowledge } from './data/knowledge.ts';
import { F, FLAG, FRAME, FRAME_HEADER_SIZE, PROBLEM, RESERVED_FLAGS } from './fields.ts';

const MARKERS = [
  [FLAG.begin, 'begin'],
  [FLAG.end, 'end'],
  [FLAG.null, 'null'],
  [FLAG.final, 'final'],
] as const;

const descriptions = new Map<number, string>();

function describeFrame(flags: number): string {
  const known = descriptions.get(flags);
  if (known) return known;
  const text = ['bytes', ...MARKERS.filter(([mask]) => flags & mask).map(([, name]) => name)].join(', ');
  descriptions.set(flags, text);
  return text;
}

/** Steps through a message's frames. In a joined message it steps over the frames that lead its fragments. */
export class Frames {
  /** The flags of the frame that was last opened. */
  flags: number = FLAG.final;
  /** Names for the columns of an SQL page. */
  columns: readonly string[] | undefined;

  constructor(
    readonly r: Reader,
    readonly knowledge: Knowledge,
    private readonly fragmented: boolean,
  ) {}

  /** The next frame's flags, or -1 at the end of the message. */
  peekFlags(): number {
    const { r } = this;
    if (this.fragmented) this.passFragmentStart();
    const flags = r.peekU16(4);
    return flags >= 0 || r.remaining === 0 ? flags : 0;
  }

  /** Whether a frame is left in the message or the structure. */
  hasMore(): boolean {
    const flags = this.peekFlags();
    return flags >= 0 && (flags & FLAG.end) === 0;
  }

  /** Reads a frame's header, and returns the size of its content. */
  open(): number {
    const { r } = this;
    if (this.fragmented) this.passFragmentStart();
    if (r.remaining === 0) r.fail(PROBLEM.badNesting, 'the message ends where another frame is required', r.offset, 0);
    const length = r.canPassGroup(FRAME_HEADER_SIZE) ? this.passHeader() : this.readHeader();
    const size = length - FRAME_HEADER_SIZE;
    if (size < 0 || size > r.remaining || this.flags & RESERVED_FLAGS) this.refuse(length);
    return size;
  }

  private readHeader(): number {
    const { r } = this;
    r.open(F.frame);
    const length = r.i32(FRAME.length);
    this.flags = r.u16(FRAME.flags);
    r.close(length);
    if (r.explaining) r.explain(describeFrame(this.flags));
    return length;
  }

  /** The same in fewer steps, since half of a message's fields are these. */
  private passHeader(): number {
    const { r } = this;
    const length = r.peekI32(0, true);
    this.flags = r.peekI32(2, true) >>> 16;
    r.passGroup(FRAME_HEADER_SIZE);
    return length;
  }

  private refuse(length: number): never {
    const { r } = this;
    const left = r.remaining + FRAME_HEADER_SIZE;
    if (length < FRAME_HEADER_SIZE || length > left)
      r.fail(
        COMMON.badLength,
        `a frame of ${length} bytes is impossible, with ${left} left`,
        r.offset - FRAME_HEADER_SIZE,
        4,
      );
    return r.failLast(COMMON.badValue, 'reserved flag bits are set, so this is hardly a frame', 2);
  }

  /** Opens a frame that must hold a value. */
  openContent(): number {
    const size = this.open();
    if (this.flags & (FLAG.begin | FLAG.end))
      this.r.failLast(PROBLEM.badNesting, 'a begin or end frame stands where a value is required', FRAME_HEADER_SIZE);
    return size;
  }

  /** Returns the size of the begin frame's content. */
  begin(): number {
    const size = this.open();
    if (!(this.flags & FLAG.begin))
      this.r.failLast(PROBLEM.badNesting, 'a structure does not start with a begin frame', FRAME_HEADER_SIZE);
    return size;
  }

  end(): void {
    this.surplusFrames();
    if (this.peekFlags() < 0) this.r.fail(PROBLEM.badNesting, 'a structure has no end frame', this.r.offset, 0);
    this.surplusBytes(this.open());
  }

  /** Consumes a null frame if one comes next. */
  takeNull(flags = this.peekFlags()): boolean {
    if (flags < 0 || !(flags & FLAG.null)) return false;
    this.surplusBytes(this.open());
    return true;
  }

  surplusBytes(size: number): void {
    if (size === 0) return;
    this.r.unexplained(size, F.extra);
    this.r.flagLast(
      PROBLEM.newerPeer,
      `${plural(size, 'byte')} beyond the known fields, as a newer peer may send`,
      size,
    );
  }

  surplusFrames(): void {
    if (!this.hasMore()) return;
    const start = this.r.offset;
    this.showFrames();
    this.r.flagLast(
      PROBLEM.newerPeer,
      'frames beyond the known parameters, as a newer peer may send',
      this.r.offset - start,
    );
  }

  /** Shows frames as they are, up to the end of the message or the structure. */
  showFrames(): void {
    const { r } = this;
    const contents: Value[] = [];
    r.open(F.extra);
    for (let depth = 0; depth > 0 ? this.peekFlags() >= 0 : this.hasMore(); ) {
      const size = this.open();
      depth += this.flags & FLAG.begin ? 1 : this.flags & FLAG.end ? -1 : 0;
      if (size === 0) continue;
      contents.push(r.unexplained(size, F.content));
      // As among properties, the value may follow its name in a frame of its own.
      r.message.sensitive ||= namesSecret(contents.at(-1));
    }
    r.close(contents);
  }

  private passFragmentStart(): void {
    const { r } = this;
    if (!(this.flags & FLAG.final) || r.remaining === 0) return;
    r.open(F.fragment);
    r.i32(FRAME.length);
    r.u16(FRAME.flags);
    r.close(r.i64(FRAME.fragmentId));
    this.flags = 0;
  }
}
