import type { Role } from '../dissectors/engine/frame.ts';
import { type Diagnostic, diagnose, type Range } from '../dissectors/engine/message.ts';
import { Confidence } from '../dissectors/engine/protocol.ts';
import { plural } from '../dissectors/engine/text.ts';
import type { TrafficRecord } from '../records/record.ts';
import type { Interpretation, SampleStream } from '../records/streams/sample-stream.ts';
import { type Block, WrittenBytes } from './hex/block.ts';
import { payloadOfPacket } from './packet-payload.ts';
import { SAMPLE } from './problems.ts';

/** One message in a text. The range is its place in `written`. */
export interface Sample extends Range {
  readonly written: WrittenBytes;
  /** Counted from the message's first byte. */
  readonly unknown: readonly Range[];
  /** Undefined if no protocol will have it. */
  readonly interpretation: Interpretation | undefined;
  /** Undefined for a fragment, too. */
  readonly record: TrafficRecord | undefined;
}

/** What the text around the blocks says. */
export interface Surroundings {
  /** Who sent a block that is said to be a message. */
  senderOf(block: Block): Role | undefined;
  /** Whether nothing stands between two blocks but blank lines and comments. */
  adjoin(first: Block, second: Block): boolean;
  /** The whole text is meant to be bytes, so nothing in it is passed over. */
  readonly isAllBytes: boolean;
}

/** Less than this is an example of a field, unless a protocol is sure of it. */
const SMALLEST_SAMPLE = 10;
const MOST_JOINED = 64;

/** Cuts and joins blocks into messages, and decodes them as one conversation. */
export function* readSamples(blocks: readonly Block[], stream: SampleStream, around: Surroundings): Generator<Sample> {
  for (let index = 0; index < blocks.length; ) {
    const first = blocks[index] as Block;
    const hint = first.from ?? around.senderOf(first);
    const written = joined(blocks, index, stream, around, hint);
    index += written.blocks.length;
    const { offset: start, size } = payloadOfPacket(written.bytes) ?? { offset: 0, size: written.bytes.length };
    for (let offset = start; offset < start + size; ) {
      const rest = written.bytes.subarray(offset, start + size);
      const sender = offset === start ? hint : first.from;
      const identified = stream.identify(rest, sender);
      const isFirm = around.isAllBytes || (!first.isTentative && rest.length >= SMALLEST_SAMPLE);
      if (offset === start && !isFirm && !identified?.isConvincing) break;
      const interpretation =
        identified ?? stream.assume(rest, around.isAllBytes || (sender !== undefined && offset === start), sender);
      const length = interpretation ? sizeOfFirst(rest, interpretation, written, offset, stream) : rest.length;
      yield decode({ written, offset, size: length, interpretation }, stream, offset === start && start > 0);
      offset += length;
    }
  }
}

/** A message may be written as several blocks, one for each of its parts. */
function joined(
  blocks: readonly Block[],
  index: number,
  stream: SampleStream,
  around: Surroundings,
  hint: Role | undefined,
): WrittenBytes {
  const alone = new WrittenBytes(blocks.slice(index, index + 1));
  const isWhole = (written: WrittenBytes, sender?: Role): boolean => {
    const interpretation = stream.identify(written.bytes, sender);
    return interpretation?.isConvincing === true && interpretation.claimedSize === written.bytes.length;
  };
  if (isWhole(alone, hint) || alone.isAbridged || payloadOfPacket(alone.bytes)) return alone;
  let best = alone;
  let isOpen = true;
  for (let end = index + 1; end < Math.min(blocks.length, index + MOST_JOINED); end++) {
    const next = blocks[end] as Block;
    if (!around.adjoin(blocks[end - 1] as Block, next) || (next.from && next.from !== hint)) break;
    const longer = new WrittenBytes(blocks.slice(index, end + 1));
    if (isWhole(longer, hint)) return longer;
    // Even if the length never comes out, parts that are no messages of their own belong to the one before.
    isOpen &&= !around.senderOf(next) && !stream.identify(new WrittenBytes([next]).bytes)?.isConvincing;
    if (isOpen && stream.identify(longer.bytes, hint)) best = longer;
  }
  return best;
}

/** By its length field if another message follows there; otherwise up to a line that surely begins one. */
function sizeOfFirst(
  bytes: Buffer,
  interpretation: Interpretation,
  { rows }: WrittenBytes,
  offset: number,
  stream: SampleStream,
): number {
  const { recognizer, claimedSize } = interpretation;
  if (claimedSize === bytes.length) return claimedSize;
  const beginsAt = (at: number, least: Confidence): boolean =>
    (['client', 'server'] as const).some((role) => recognizer.recognize(role, bytes, at, bytes.length) >= least);
  const isInside = claimedSize > 0 && claimedSize < bytes.length;
  if (
    isInside &&
    (beginsAt(claimedSize, Confidence.likely) || stream.identify(bytes.subarray(claimedSize))?.isConvincing)
  )
    return claimedSize;
  const starts = rows.map((row) => row.offset - offset).filter((at) => at >= SMALLEST_SAMPLE && at < bytes.length);
  if (
    starts.includes(claimedSize) &&
    bytes.length - claimedSize >= SMALLEST_SAMPLE &&
    stream.endsAsClaimed(bytes, interpretation)
  )
    return claimedSize;
  return starts.find((at) => beginsAt(at, Confidence.sure)) ?? bytes.length;
}

function decode(sample: Omit<Sample, 'record' | 'unknown'>, stream: SampleStream, wasPacket: boolean): Sample {
  const { written, offset, size, interpretation } = sample;
  const unknown = written.unknown
    .filter((it) => it.offset >= offset && it.offset < offset + size)
    .map((it) => ({ offset: it.offset - offset, size: it.size }));
  const streamDiagnostics: Diagnostic[] = unknown.map((range) =>
    diagnose(SAMPLE.unknownBytes, `a placeholder stands for ${plural(range.size, 'byte')}, taken as zeros`, range),
  );
  if (wasPacket)
    streamDiagnostics.push(
      diagnose(SAMPLE.hexNotation, `the first ${offset} bytes are packet headers, and are left out`),
    );
  const isCut = written.isAbridged && offset + size === written.bytes.length;
  const wireSize = isCut ? Math.max(size, interpretation?.claimedSize ?? 0) : size;
  const record =
    interpretation &&
    stream.push(written.bytes.subarray(offset, offset + size), interpretation, wireSize, streamDiagnostics);
  return { ...sample, unknown, record };
}
