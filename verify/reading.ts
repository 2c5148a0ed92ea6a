/** Decides what some bytes are: a message, a message with a slip in it, a part of one, or nothing that can be checked. */

import type { Role } from '../dissectors/engine/frame.ts';
import type { Diagnostic } from '../dissectors/engine/message.ts';
import { Confidence, type PartKind, type Protocol } from '../dissectors/engine/protocol.ts';
import type { Interpretation, LonePart, SampleStream } from '../records/streams/sample-stream.ts';
import type { Document } from './document.ts';
import { findRepair, findStart, fitsAnything, hasText, isOpaque, isSound, proves, provesIfFixed } from './evidence.ts';

export type Form = PartKind | 'message';

/** What the user or the whole document has settled. */
export interface Expectations {
  /** Without a document, the user has asked for these bytes to be decoded, so nothing is passed over. */
  readonly document?: Document;
  readonly form?: Form;
  /** Whether the document is about this protocol. In a trial, which is to find that out, all are. */
  isOwn(protocol: Protocol): boolean;
  readonly isTrial?: boolean;
}

/** What the surrounding text says about the bytes. */
interface Circumstances extends Expectations {
  /** Who sent them, by the text around them, and whether that calls them a message or a part of one. */
  readonly sender: Role | undefined;
  readonly isTitled: boolean;
  readonly isPart: boolean;
  /** The text speaks of a value or a frame. */
  readonly isCalledPart: boolean;
  /** They are surely meant as bytes, and are more than an example of a field. */
  readonly isFirm: boolean;
  /** They may as well be numbers. */
  readonly isTentative: boolean;
  /** The text itself leaves out their end. */
  readonly isAbridged: boolean;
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
  /** A single typo, and the corrected bytes. */
  readonly repair?: { readonly slip: Diagnostic; readonly bytes: Buffer };
  readonly part?: LonePart;
}

/** No protocol of ours has a longer header. */
const LONGEST_HEADER = 22;
/** Fewer numbers fit a value by chance. */
const SMALLEST_TENTATIVE_PART = 5;
/** A length that is so close shows that a sample which is called a message is meant as one of this protocol. */
const NEAR_SIZE = 8;

/** Tries the readings from the strongest evidence to the weakest, which is only what the text says. */
export function readingOf(bytes: Buffer, stream: SampleStream, known: Circumstances): Reading | undefined {
  const { sender, form, isOwn, document, isTitled, isFirm } = known;
  if (form && form !== 'message') return partOf(bytes, stream, known);
  const as = (interpretation: Interpretation, how: Partial<Reading> = {}): Reading => {
    const { size = known.sizeBy(interpretation) } = how;
    return { protocol: interpretation.protocol, isTelling: false, interpretation, ...how, size };
  };
  const isAsTitled = ({ from }: Interpretation): boolean => !isTitled || from === sender;
  const best = stream.identify(bytes, sender);
  const isProven = best && proves(stream, bytes.subarray(0, known.sizeBy(best)), best);
  if (isProven && isAsTitled(best)) return as(best, { isTelling: true });

  const own = !best || isOwn(best.protocol) ? best : stream.identify(bytes, sender, isOwn);
  const { isSure, isWhole, isFixable, isHead, isSpokenOf } = own ? weigh(own, bytes, stream, known) : NO_EVIDENCE;
  const part = form || isWhole ? undefined : partOf(bytes, stream, known);
  // A message's first frame is a part, but all its frames are the message, even if the last lacks its flag.
  const isOneFrame = part?.part?.kind === 'frames' && bytes.readInt32LE() === bytes.length && !isTitled;
  if (part && (known.isPart || isOneFrame || !(isSure || isFixable))) return part;
  const start = findStart(stream, bytes, sender, isOwn);
  const head = isHead ? own : known.isPart ? start : undefined;
  if (head) return as(head, { isHead: true });
  if (own && isFixable) return as(own, { isTelling: true });

  const mayBeMended = document && !known.isAbridged && !(own && isWhole && isAsTitled(own));
  const triesValues = isTitled || (isFirm && !known.isTrial);
  const repair = mayBeMended && findRepair(stream, bytes, isTitled ? sender : undefined, isOwn, triesValues);
  if (repair) return as(repair.interpretation, { isTelling: true, size: bytes.length, repair });
  if (isProven) return as(best, { isTelling: true });

  const isNear = ({ recognizer, from }: Interpretation): boolean =>
    isTitled && isFirm && Math.abs(recognizer.measure(from, bytes, 0, bytes.length) - bytes.length) <= NEAR_SIZE;
  if (start && isNear(start) && !(own && isNear(own))) return as(start);
  if (own && (form || isWhole || (isFirm && (isSure || isSpokenOf)))) return as(own, { isTelling: isSure });
  const isOrdered = !document || form !== undefined;
  const assumed = stream.assume(bytes, isOrdered || isTitled, sender);
  return assumed && isOwn(assumed.protocol) && (isOrdered || isNear(assumed)) ? as(assumed) : undefined;
}

const NO_EVIDENCE = { isSure: false, isWhole: false, isFixable: false, isHead: false, isSpokenOf: false };

/** What speaks for a reading that the bytes alone do not prove. */
function weigh(own: Interpretation, bytes: Buffer, stream: SampleStream, known: Circumstances): typeof NO_EVIDENCE {
  const first = bytes.subarray(0, known.sizeBy(own));
  const message = stream.tryOut(own, own.from, first);
  const isSure = own.recognizer.recognize(own.from, bytes, 0, bytes.length) === Confidence.sure;
  const isExpected = isSure || !known.document || known.sender === own.from;
  const isWhole = own.isConvincing && isSound(message) && (isExpected || !isOpaque(message));
  const isFixable = provesIfFixed(stream, first, own);
  const isBare = isSure && !isFixable && bytes.length <= LONGEST_HEADER && !hasText(message) && !known.isTitled;
  const isCut = isBare || (known.isPart && (isSure || own.from === 'client')) || (known.isAbridged && known.isFirm);
  const isHead = isCut && own.claimedSize > bytes.length && !known.form;
  // A wrong length and a body without evidence rule the protocol out, even if the user named it.
  const isSpokenOf = isOpaque(message) ? !known.document && own.isConvincing : !known.document || !!known.sender;
  return { isSure, isWhole, isFixable, isHead, isSpokenOf };
}

/** A few bytes fit a value or a frame by chance, so a part needs a text in it, or the word of the text around it. */
function partOf(bytes: Buffer, stream: SampleStream, known: Circumstances): Reading | undefined {
  const { form, isOwn } = known;
  // Eight zeros are Hazelcast's null, and much else.
  if (!form && (bytes.length < (known.isTentative ? SMALLEST_TENTATIVE_PART : 2) || bytes.every((byte) => byte === 0)))
    return undefined;
  const all = stream.partsIn(bytes).filter(({ kind, protocol }) => isOwn(protocol) && kind === (form ?? kind));
  const whole = all.filter(({ message }) => isSound(message) && !fitsAnything(message));
  const reached = ({ message }: LonePart): number =>
    fitsAnything(message) ? -1 : (message.diagnostics?.[0]?.offset ?? 0);
  const part =
    whole.find(({ message }) => hasText(message)) ??
    (form || known.isCalledPart || known.isPart ? whole[0] : undefined) ??
    (form && all.sort((a, b) => reached(b) - reached(a))[0]);
  return part && { size: bytes.length, protocol: part.protocol, isTelling: hasText(part.message), part };
}
