/** Weighs the evidence that some bytes are one of our messages. Four bytes that might be a length are none. */

import { problemOf } from '../dissectors/engine/catalogue.ts';
import type { Role } from '../dissectors/engine/frame.ts';
import { type Diagnostic, diagnose, type Message } from '../dissectors/engine/message.ts';
import { Confidence, type Protocol } from '../dissectors/engine/protocol.ts';
import { isObject, type Value } from '../dissectors/engine/value.ts';
import { PROTOCOLS } from '../dissectors/registry.ts';
import type { Interpretation, SampleStream } from '../records/streams/sample-stream.ts';
import { withFixes } from './fixes.ts';
import { SAMPLE } from './problems.ts';

/** A longer sample is not searched for a typo. */
export const LONGEST_MENDED = 512;
const HEADER_SIZE = 16;
const ROUNDS_OF_FIXES = 3;

export function isSound({ diagnostics = [] }: Message): boolean {
  return !diagnostics.some(
    ({ category, severity }) => category === 'malformed' || (category === 'not-understood' && severity !== 'info'),
  );
}

/** One of its characters may be a typo. */
function isText(found: Value | undefined): boolean {
  if (typeof found !== 'string')
    return Array.isArray(found) ? found.some(isText) : isObject(found) && !('hex' in found) && '$type' in found;
  const odd = found.match(/[\p{C}\ufffd]/gu)?.length ?? 0;
  return /\p{L}/u.test(found) && (odd === 0 || (odd === 1 && found.length > 2));
}

export const fitsAnything = ({ diagnostics = [] }: Message): boolean =>
  diagnostics.some((it) => problemOf(it)?.fitsAnything);

/** Its header may fit, but nothing in its body speaks for it. */
export const isOpaque = (message: Message): boolean =>
  fitsAnything(message) || (message.diagnostics ?? []).some(({ category }) => category === 'not-understood');

/** A text that its length field fits, or an object, hardly comes about by chance. */
export const hasText = ({ target, key, value, error, statement }: Message): boolean =>
  [target, key, value, error?.includes(' ') ? error : undefined, statement].some(isText);

/** Whether the bytes are a whole, sound message that chance would not have made. */
export function proves(stream: SampleStream, bytes: Buffer, reading: Interpretation): boolean {
  const { recognizer, from } = reading;
  const confidence = recognizer.recognize(from, bytes, 0, bytes.length);
  if (confidence < Confidence.likely || recognizer.measure(from, bytes, 0, bytes.length) !== bytes.length) return false;
  const message = stream.tryOut(reading, from, bytes);
  return isSound(message) && (confidence === Confidence.sure || (hasText(message) && !isOpaque(message)));
}

/** The same, once the decoder's own fixes are made. */
export function provesIfFixed(stream: SampleStream, bytes: Buffer, reading: Interpretation): boolean {
  let mended = bytes;
  for (let round = 0; round < ROUNDS_OF_FIXES; round++) {
    const fault = stream.tryOut(reading, reading.from, mended).diagnostics?.findLast(({ fix }) => fix);
    if (!fault) break;
    mended = withFixes(mended, [fault]);
    if (proves(stream, mended, reading)) return true;
  }
  return false;
}

/** The bytes as the start of a message that is too short for its protocol to judge, and sound as far as it goes. */
export function findStart(
  stream: SampleStream,
  bytes: Buffer,
  sender: Role | undefined,
  isAmong: (protocol: Protocol) => boolean,
): Interpretation | undefined {
  for (const [candidate, from] of stream.options(sender ?? 'client')) {
    const { protocol, recognizer } = candidate;
    if (!isAmong(protocol) || recognizer.recognize(from, bytes, 0, bytes.length) !== Confidence.undecided) continue;
    const claimedSize = recognizer.measure(from, bytes, 0, bytes.length);
    const message = claimedSize > bytes.length ? stream.tryOut(candidate, from, bytes, claimedSize) : undefined;
    if (message?.id && (message.op || sender === 'server') && isSound(message))
      return { ...candidate, from, claimedSize, isConvincing: false };
  }
  return undefined;
}

type Edit = readonly [what: string, offset: number, size: number, fix: readonly number[]];

/** The likelier typos first. Every value is tried only for the first `reach` bytes, which costs a hundred times more. */
function* editsOf(bytes: Buffer, reach: number): Generator<Edit> {
  const header = Math.min(HEADER_SIZE, bytes.length - 1);
  for (let at = 0; at < header; at++) yield ['two bytes are swapped', at, 2, [bytes[at + 1] ?? 0, bytes[at] ?? 0]];
  for (let at = 0; at <= bytes.length; at++) yield ['a byte is missing', at, 0, [0]];
  for (let at = 0; at < bytes.length; at++) yield ['a byte is too many', at, 1, []];
  for (let at = 0; at < Math.min(header, reach); at++)
    for (let byte = 0; byte < 256; byte++) yield ['a byte is wrong', at, 1, [byte]];
  for (let at = 0; at < reach; at++) for (let byte = 1; byte < 256; byte++) yield ['a byte is missing', at, 0, [byte]];
}

/** Looks for one changed, added or dropped byte that would make a sound message with a text in it. */
export function findRepair(
  stream: SampleStream,
  written: Buffer,
  hint: Role | undefined,
  isAmong: (protocol: Protocol) => boolean,
  triesValues: boolean,
): { slip: Diagnostic; bytes: Buffer; interpretation: Interpretation } | undefined {
  if (written.length > LONGEST_MENDED || !/[ -~]{2}/.test(written.toString('latin1'))) return undefined;
  // A description of the user's is too slow to try thousands of times.
  const options = stream
    .options(hint)
    .filter(([{ protocol }, from]) => isAmong(protocol) && PROTOCOLS.includes(protocol) && from === (hint ?? from));
  const scratch = Buffer.alloc(written.length + 1);
  const lacksOne = ([{ recognizer }, from]: (typeof options)[number]): boolean =>
    recognizer.measure(from, written, 0, written.length) === scratch.length;
  const reach = !triesValues ? 0 : options.some(lacksOne) ? written.length : Math.min(HEADER_SIZE, written.length);
  for (const [what, offset, size, fix] of options.length > 0 ? editsOf(written, reach) : []) {
    const end = written.length - size + fix.length;
    written.copy(scratch, 0, 0, offset);
    scratch.set(fix, offset);
    written.copy(scratch, offset + fix.length, offset + size);
    for (const [candidate, from] of options) {
      if (candidate.recognizer.measure(from, scratch, 0, end) !== end) continue;
      const bytes = Buffer.from(scratch.subarray(0, end));
      const interpretation = { ...candidate, from, claimedSize: end, isConvincing: true };
      if (!proves(stream, bytes, interpretation) || !hasText(stream.tryOut(candidate, from, bytes))) continue;
      const text = `${what} here or close by: with one change this is a sound message of ${candidate.protocol.name}`;
      const slip = diagnose(SAMPLE.nearMiss, text, { offset, size }, Buffer.from(fix).toString('hex'));
      return { slip, bytes, interpretation };
    }
  }
  return undefined;
}
