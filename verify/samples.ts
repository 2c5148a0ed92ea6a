import type { Role } from '../dissectors/engine/frame.ts';
import { type Diagnostic, diagnose, type Range } from '../dissectors/engine/message.ts';
import { Confidence } from '../dissectors/engine/protocol.ts';
import { plural } from '../dissectors/engine/text.ts';
import type { TrafficRecord } from '../records/record.ts';
import type { Interpretation, SampleStream } from '../records/streams/sample-stream.ts';
import type { Document } from './document.ts';
import { isOpaque, isSound, LONGEST_MENDED, proves } from './evidence.ts';
import { type Block, WrittenBytes } from './hex/block.ts';
import { withoutPacketHeaders } from './packets.ts';
import { SAMPLE } from './problems.ts';
import { type Expectations, type Reading, readingOf } from './reading.ts';

/** One message, or a part of one, in a text. The range is its place in `written`. */
export interface Sample extends Range {
  readonly written: WrittenBytes;
  /** Counted from the sample's first byte. */
  readonly unknown: readonly Range[];
  /** Undefined if nothing shows it to be ours. */
  readonly reading: Reading | undefined;
  /** Undefined for a fragment, too. */
  readonly record: TrafficRecord | undefined;
}

/** A shorter sample is taken for an example of one field, unless a protocol is sure of it. */
const SMALLEST_SAMPLE = 10;
const MOST_JOINED = 64;
/** So far ahead the end of a broken message is looked for. */
const MOST_ROWS = 1024;

/** Cuts and joins blocks into messages, and decodes them as a conversation. */
export function* readSamples(all: readonly Block[], stream: SampleStream, expected: Expectations): Generator<Sample> {
  const { document, form } = expected;
  const blocks = all.flatMap(withoutPacketHeaders);
  const taken = new Set<Block>();
  for (const [index, first] of blocks.entries()) {
    if (taken.has(first)) continue;
    stream.turnTo(first.origin?.connection);
    const hint = first.from ?? (first.origin ? undefined : document?.senderOf(first));
    const joinable = blocks.slice(index, index + (form && form !== 'message' ? 1 : MOST_JOINED));
    const written = first.origin
      ? continued(blocks.slice(index), taken, stream)
      : joined(joinable, stream, document, hint);
    for (const block of written.blocks) taken.add(block);
    if (hint === 'server' && document?.showsAlternative(first)) stream.reopenRequest();
    yield* samplesIn(written, hint, stream, expected);
  }
}

function* samplesIn(
  written: WrittenBytes,
  hint: Role | undefined,
  stream: SampleStream,
  expected: Expectations,
): Generator<Sample> {
  const { document } = expected;
  const first = written.blocks[0] as Block;
  const isTentative = first.isTentative === true && document !== undefined;
  for (let offset = 0; offset < written.bytes.length; ) {
    const rest = written.bytes.subarray(offset);
    const isFirst = offset === 0;
    const isLarge = rest.length >= SMALLEST_SAMPLE;
    const read = (bytes: Buffer): Reading | undefined =>
      readingOf(bytes, stream, {
        ...expected,
        form: expected.form ?? (isFirst ? undefined : 'message'),
        sender: isFirst ? hint : first.from,
        isTitled: isFirst && document?.titleOf(first) !== undefined,
        isPart: isFirst && written.blocks.length === 1 && document?.showsPart(first) === true,
        isCalledPart: isFirst && (document?.speaksOfPart(first) ?? true),
        isFirm: !document || (isLarge && !isTentative),
        isTentative,
        isAbridged: written.isAbridged,
        sizeBy: (interpretation) => sizeOfFirst(bytes, interpretation, written, offset, stream),
      });
    const starts = laterRowStarts(written, offset, rest.length, MOST_JOINED);
    const whole = read(rest);
    // Split where a valid message begins, so that a broken message and the valid ones after it are each reported.
    const next =
      whole?.isTelling || !isLarge ? undefined : starts.find((at) => beginsSound(rest.subarray(at), stream, expected));
    const reading = next === undefined || (whole && whole.size <= next) ? whole : read(rest.subarray(0, next));
    const isWorthCounting = !document || !isFirst || (isLarge && (!isTentative || first.isCode));
    if (!reading && !isWorthCounting) return;
    const size = reading?.size ?? next ?? rest.length;
    yield decode({ written, offset, size, reading }, stream);
    offset += size;
  }
}

/** Where, counted from `offset`, another message could begin among so many bytes. */
function laterRowStarts(written: WrittenBytes, offset: number, size: number, rows: number): number[] {
  return written.rowStarts(offset, rows).filter((at) => at >= SMALLEST_SAMPLE && at < size);
}

function beginsSound(bytes: Buffer, stream: SampleStream, { isOwn }: Expectations): boolean {
  const found = stream.identify(bytes);
  if (!found?.isConvincing) return false;
  const first = bytes.subarray(0, found.claimedSize);
  const message = stream.tryOut(found, found.from, first);
  return proves(stream, first, found) || (isOwn(found.protocol) && isSound(message) && !isOpaque(message));
}

/** A log's pieces of one stream: up to the other way's turn, and beyond it for as long as a message is unfinished. */
function continued(blocks: readonly Block[], taken: ReadonlySet<Block>, stream: SampleStream): WrittenBytes {
  const { connection, way } = blocks[0]?.origin ?? {};
  const pieces: Block[] = [];
  for (const block of blocks) {
    if (taken.has(block) || block.origin?.connection !== connection || block.origin?.way !== way) continue;
    pieces.push(block);
    const written = new WrittenBytes(pieces);
    if (written.isAbridged || pieces.length >= MOST_JOINED || !isUnfinished(written.bytes, stream)) break;
  }
  return new WrittenBytes(pieces);
}

function isUnfinished(bytes: Buffer, stream: SampleStream): boolean {
  for (let rest = bytes; rest.length > 0; ) {
    const claimedSize = stream.identify(rest)?.claimedSize ?? 0;
    if (claimedSize <= 0) return stream.mayBegin(rest);
    if (claimedSize > rest.length) return true;
    rest = rest.subarray(claimedSize);
  }
  return false;
}

/** A message may be written as several blocks, one for each of its parts. */
function joined(blocks: readonly Block[], stream: SampleStream, document?: Document, hint?: Role): WrittenBytes {
  const alone = new WrittenBytes(blocks.slice(0, 1));
  const isWhole = (written: WrittenBytes, sender?: Role): boolean => {
    const interpretation = stream.identify(written.bytes, sender);
    return interpretation?.isConvincing === true && interpretation.claimedSize === written.bytes.length;
  };
  if (blocks.length === 1 || isWhole(alone, hint) || alone.isAbridged || blocks[0]?.headerSize) return alone;
  let best = alone;
  let isOpen = true;
  for (let end = 1; end < blocks.length; end++) {
    const next = blocks[end] as Block;
    const isApart = document?.adjoin(blocks[end - 1] as Block, next) === false;
    if (isApart || next.origin || (next.from && next.from !== hint)) break;
    const longer = new WrittenBytes(blocks.slice(0, end + 1));
    if (isWhole(longer, hint)) return longer;
    // Even if the length never comes out, parts that are no messages of their own belong to the one before.
    const own = stream.identify(new WrittenBytes([next]).bytes, document?.senderOf(next));
    isOpen &&= !next.from && !document?.titleOf(next) && !own?.isConvincing && !(own && document?.senderOf(next));
    const found = isOpen ? stream.identify(longer.bytes, hint) : undefined;
    // A program's arrays are things of their own, unless their sizes nearly add up.
    if (found && (!next.isCode || Math.abs(found.claimedSize - longer.bytes.length) < SMALLEST_SAMPLE)) best = longer;
    const mayGrow = isOpen && !next.isCode && (found || longer.bytes.length < LONGEST_MENDED);
    if (!mayGrow && !isUnfinished(longer.bytes, stream)) break;
  }
  return best;
}

/** By its length field if another message follows there; otherwise up to a line that surely begins one. */
function sizeOfFirst(
  bytes: Buffer,
  interpretation: Interpretation,
  written: WrittenBytes,
  offset: number,
  stream: SampleStream,
): number {
  const { recognizer, claimedSize } = interpretation;
  if (claimedSize === bytes.length) return claimedSize;
  const beginsAt = (at: number, least: Confidence): boolean =>
    (['client', 'server'] as const).some((role) => recognizer.recognize(role, bytes, at, bytes.length) >= least);
  const after = claimedSize > 0 ? bytes.subarray(claimedSize) : Buffer.alloc(0);
  if (after.length > 0 && (beginsAt(claimedSize, Confidence.likely) || stream.identify(after)?.isConvincing))
    return claimedSize;
  const starts = laterRowStarts(written, offset, bytes.length, MOST_ROWS);
  const mayEnd = starts.includes(claimedSize) && after.length >= SMALLEST_SAMPLE;
  if (mayEnd && stream.endsAsClaimed(bytes, interpretation)) return claimedSize;
  return starts.find((at) => beginsAt(at, Confidence.sure)) ?? bytes.length;
}

function decode(sample: Omit<Sample, 'record' | 'unknown'>, stream: SampleStream): Sample {
  const { written, offset, size, reading } = sample;
  const unknown = written.unknown
    .filter((it) => it.offset >= offset && it.offset < offset + size)
    .map((it) => ({ offset: it.offset - offset, size: it.size }));
  const notes: Diagnostic[] = unknown.map((range) =>
    diagnose(SAMPLE.unknownBytes, `a placeholder stands for ${plural(range.size, 'byte')}, taken as zeros`, range),
  );
  const note = (text: string): number => notes.push(diagnose(SAMPLE.hexNotation, text));
  const { headerSize } = written.blocks[0] as Block;
  if (headerSize && offset === 0) note(`the first ${headerSize} bytes are packet headers, and are left out`);
  const { part, interpretation, repair, isHead } = reading ?? {};
  const bytes = repair?.bytes ?? written.bytes.subarray(offset, offset + size);
  if (part) {
    note(`read as ${part.kind === 'value' ? 'a value' : 'frames'} with no message around; --as says otherwise`);
    return { ...sample, unknown, record: stream.pushPart(bytes, part, notes) };
  }
  const isCut = isHead || (written.isAbridged && offset + size === written.bytes.length);
  const wireSize = Math.max(bytes.length, isCut ? (interpretation?.claimedSize ?? 0) : 0);
  return { ...sample, unknown, record: interpretation && stream.push(bytes, interpretation, wireSize, notes) };
}
