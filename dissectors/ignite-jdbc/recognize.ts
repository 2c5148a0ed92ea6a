import { int32LE } from '../engine/cursor.ts';
import type { Role } from '../engine/frame.ts';
import { Confidence } from '../engine/protocol.ts';
import type { Settings } from '../engine/settings.ts';
import { trialReader } from '../engine/trial.ts';
import { isDriverHandshake } from '../ignite/recognize.ts';
import { TAG } from '../ignite/values/fields.ts';
import { decode } from './decode.ts';
import { STATUS_NAMES } from './fields.ts';
import { REQUESTS } from './requests.ts';
import { RESULTS } from './results.ts';
import { Context, type JdbcKnowledge } from './scope.ts';

export const JDBC_CLIENT = 1;
/** The length, and then the type and id of a request, or the shortest reply. */
export const HEADER_SIZE = 13;
const SHORTEST_REPLY = 11;
const LARGEST_BELIEVABLE = 2 ** 28;
/** Without a name or a statement, a message is little but small numbers, which chance makes too. */
const SHORTEST_CERTAIN = 40;
const TEXT = /[ -~]{6}/;
const SEARCHED_FOR_TEXT = 512;
const NO_CONTEXT = new Context(0);

/** This and the next function expect `HEADER_SIZE` bytes, or the whole of a shorter message. */
export function isHandshakeReply(bytes: Buffer, start: number): boolean {
  const [success, major] = [bytes[start + 4], bytes[start + 5]];
  if (success === 1) return major === 2 && (bytes[start + 8] === TAG.string || bytes[start + 8] === TAG.null);
  return success === 0 && (major === 2 || major === 0) && bytes[start + 6] === 0 && bytes[start + 11] === TAG.string;
}

export function hasHeader(from: Role, bytes: Buffer, start: number): boolean {
  const [first, next] = [int32LE(bytes, start + 4), bytes[start + 8]];
  if (from === 'client')
    return REQUESTS.has(first & 0xff) && int32LE(bytes, start + 5) !== 0 && int32LE(bytes, start + 9) === 0;
  if (first !== 0) return first in STATUS_NAMES && (next === TAG.string || next === TAG.null);
  return next === 0 || (next === 1 && RESULTS.has(bytes[start + 9] as number));
}

/** There is no magic number, so a message is known by a body that fits its type. */
export class Recognizer {
  constructor(
    private readonly knowledge: JdbcKnowledge,
    private readonly settings: Settings,
  ) {}

  recognize(from: Role, bytes: Buffer, start: number, end: number, awaitsHandshake: boolean): Confidence {
    if (end - start < 4) return Confidence.undecided;
    const size = 4 + int32LE(bytes, start);
    if (size < SHORTEST_REPLY || size > LARGEST_BELIEVABLE) return Confidence.no;
    if (end - start < Math.min(size, HEADER_SIZE)) return Confidence.undecided;
    const handshake =
      from === 'client' ? isDriverHandshake(bytes.subarray(start, end), JDBC_CLIENT) : isHandshakeReply(bytes, start);
    if (handshake === undefined) return Confidence.undecided;
    if (!handshake && !hasHeader(from, bytes, start)) return Confidence.no;
    const r = trialReader(this.settings, from, bytes, start, end, size);
    if (!r) return Confidence.undecided;
    const fits = r.fits((trial) =>
      decode(trial, handshake ? { ...NO_CONTEXT, handshake } : NO_CONTEXT, this.knowledge),
    );
    // A faulty driver's handshake is still one, unless the reply speaks against it.
    if (handshake && awaitsHandshake && from === 'client') return fits ? Confidence.sure : Confidence.likely;
    if (!fits) return Confidence.no;
    // The thin client's refusal of a handshake has the same layout.
    const isRefusal = handshake && from === 'server' && bytes[start + 4] === 0;
    if (isRefusal) return awaitsHandshake ? Confidence.likely : Confidence.no;
    const head = bytes.toString('latin1', start, Math.min(end, start + size, start + SEARCHED_FOR_TEXT));
    return size >= SHORTEST_CERTAIN && TEXT.test(head) ? Confidence.sure : Confidence.likely;
  }
}
