/** Decides what some bytes are: a message, a message with a slip in it, a part of one, or nothing that can be checked. */

import type { Role } from '../dissectors/engine/frame.ts';
import { Confidence, type PartKind, type Protocol } from '../dissectors/engine/protocol.ts';
import type { Interpretation, LonePart, SampleStream } from '../records/streams/sample-stream.ts';
import {
  findHeader,
  findRepair,
  hasText,
  isOpaque,
  isSound,
  isWholePart,
  proves,
  provesIfFixed,
  type Repair,
} from './evidence.ts';

export type Form = PartKind | 'message';

/** What is known of the bytes from outside. */
export interface Circumstances {
  /** Who sent them, by the text around them, and whether that calls them a message or a part of one. */
  readonly sender: Role | undefined;
  readonly isTitled: boolean;
  readonly isPart: boolean;
  /** They are surely meant as bytes, and are more than an example of a field. */
  readonly isFirm: boolean;
  /** They may as well be numbers. */
  readonly isTentative: boolean;
  /** The text itself leaves out their end. */
  readonly isAbridged: boolean;
  /** The user has given them to be decoded, so the best reading is taken without evidence. */
  readonly isAllBytes: boolean;
  readonly form: Form | undefined;
  /** Whether the document is about this protocol. */
  isOwn(protocol: Protocol): boolean;
  /** The size of the first message in them. */
  sizeBy(interpretation: Interpretation): number;
}

export interface Reading {
  readonly size: number;
  readonly protocol: Protocol;
  /** These bytes alone show that the document has to do with the protocol. */
  readonly isTelling: boolean;
  readonly interpretation?: Interpretation;
  /** Only the start of the message is shown, on purpose. */
  readonly isHead?: boolean;
  readonly repair?: Repair;
  readonly part?: LonePart;
}

/** No protocol of ours has a longer header. */
const LONGEST_HEADER = 22;
/** Fewer numbers fit a value by chance. */
const SMALLEST_TENTATIVE_PART = 5;
/** A length that is so close shows that a sample which is called a message is meant as one of this protocol. */
const NEAR_SIZE = 8;

export function readingOf(bytes: Buffer, stream: SampleStream, known: Circumstances): Reading | undefined {
  const { sender, form, isOwn, isAllBytes } = known;
  if (form && form !== 'message') return partOf(bytes, stream, known);
  const asMessage = (interpretation: Interpretation, isTelling = false): Reading => ({
    size: known.sizeBy(interpretation),
    protocol: interpretation.protocol,
    isTelling,
    interpretation,
  });
  const firstOf = (interpretation: Interpretation): Buffer => bytes.subarray(0, known.sizeBy(interpretation));
  const best = stream.identify(bytes, sender);
  const isAsTitled = ({ from }: Interpretation): boolean => !known.isTitled || from === sender;
  const isProven = best !== undefined && proves(stream, firstOf(best), best);
  if (isProven && isAsTitled(best)) return asMessage(best, true);

  const own = !best || isOwn(best.protocol) ? best : stream.identify(bytes, sender, isOwn);
  const message = own && stream.tryOut(own, own.from, firstOf(own));
  const isSure = own?.recognizer.recognize(own.from, bytes, 0, bytes.length) === Confidence.sure;
  const isWhole =
    own?.isConvincing &&
    message &&
    isSound(message) &&
    (isSure || isAllBytes || sender === own.from || !isOpaque(message));
  const isFixable = own !== undefined && provesIfFixed(stream, firstOf(own), own);
  const part = form || isWhole ? undefined : partOf(bytes, stream, known);
  // A message's first frame is a part, but all its frames are the message, even if the last lacks its flag.
  const isOneFrame = part?.part?.kind === 'frames' && bytes.readInt32LE() === bytes.length && !known.isTitled;
  if (part && (known.isPart || isOneFrame || !(isSure || isFixable))) return part;

  if (own && message && own.claimedSize > bytes.length && form === undefined) {
    const isBare = !isFixable && bytes.length <= LONGEST_HEADER && !hasText(message) && !known.isTitled;
    if ((known.isPart && (isSure || own.from === 'client')) || (isBare && isSure) || (known.isAbridged && known.isFirm))
      return { ...asMessage(own), isHead: true };
  }
  const header = known.isPart ? findHeader(stream, bytes, isOwn) : undefined;
  if (header) return { ...asMessage(header), isHead: true };
  if (own && isFixable) return asMessage(own, true);
  const mayBeMended = !isAllBytes && !known.isAbridged && !(isWhole && isAsTitled(own));
  const repair = mayBeMended ? findRepair(stream, bytes, known.isTitled ? sender : undefined, isOwn) : undefined;
  if (repair) return { ...asMessage(repair.interpretation, true), size: bytes.length, repair };
  if (isProven) return asMessage(best, true);
  const isSpokenOf = sender !== undefined && message !== undefined && !isOpaque(message);
  if (own && (isAllBytes || form || isWhole || (known.isFirm && (isSure || isSpokenOf)))) return asMessage(own, isSure);

  const assumed = stream.assume(bytes, isAllBytes || form !== undefined || known.isTitled, sender);
  if (!assumed || !isOwn(assumed.protocol)) return undefined;
  const claimed = assumed.recognizer.measure(assumed.from, bytes, 0, bytes.length);
  const isNear = known.isTitled && known.isFirm && Math.abs(claimed - bytes.length) <= NEAR_SIZE;
  return isAllBytes || form || isNear ? { ...asMessage(assumed), size: bytes.length } : undefined;
}

function partOf(bytes: Buffer, stream: SampleStream, { form, isOwn, isTentative }: Circumstances): Reading | undefined {
  if (!form && bytes.length < (isTentative ? SMALLEST_TENTATIVE_PART : 2)) return undefined;
  const all = stream.partsIn(bytes).filter(({ kind, protocol }) => isOwn(protocol) && kind === (form ?? kind));
  const whole = all.filter(isWholePart);
  // Eight zeros are Hazelcast's null, and much else.
  const fitting = form || bytes.some((byte) => byte !== 0) ? whole : [];
  const part = fitting.find(({ message }) => hasText(message)) ?? fitting[0] ?? (form && furthestRead(all));
  return part && { size: bytes.length, protocol: part.protocol, isTelling: hasText(part.message), part };
}

/** Of parts that all fail, the one whose first fault comes last. */
function furthestRead(parts: readonly LonePart[]): LonePart | undefined {
  const reached = ({ message }: LonePart): number =>
    message.diagnostics?.some(({ code }) => code.includes('unknown')) ? -1 : (message.diagnostics?.[0]?.offset ?? 0);
  return parts.toSorted((a, b) => reached(b) - reached(a))[0];
}
