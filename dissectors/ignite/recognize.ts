import { int32LE, int64 } from '../engine/cursor.ts';
import type { Role } from '../engine/frame.ts';
import { beginsWith, Confidence, type OpenRequests, type RequestInfo, type Signature } from '../engine/protocol.ts';
import type { Settings } from '../engine/settings.ts';
import { LONGEST_JUDGED_WHOLE, trialReader } from '../engine/trial.ts';
import { REPLY_FLAG, STATUS_NAMES } from './fields.ts';
import { NOTES_REQUEST_SIZE, THIN_CLIENT } from './handshake.ts';
import { fittingGuesses, lookAlike } from './inference.ts';
import type { Knowledge } from './knowledge.ts';
import { OPERATIONS } from './operations/index.ts';
import { Scope } from './scope.ts';
import { UNKNOWN_SESSION } from './session.ts';
import { TAG } from './values/fields.ts';

/** Length, and then operation and id, or id and flags. */
export const HEADER_SIZE = 14;
/** What it takes to judge a long message. A short request is judged whole. */
export const TELLING_SIZE = 24;
const LARGEST_BELIEVABLE = 2 ** 28;
/** There is room in it for any token among the attributes. */
const LONGEST_HANDSHAKE = 2 ** 20;

const u16 = (bytes: Buffer, at: number): number => (bytes[at] as number) | ((bytes[at + 1] as number) << 8);

/** The next three expect the first `TELLING_SIZE` bytes, or the whole of a shorter message. */
export function isHandshakeRequest(bytes: Buffer, start: number): boolean {
  const length = int32LE(bytes, start);
  if (bytes[start + 4] !== 1 || length < NOTES_REQUEST_SIZE || length > LONGEST_HANDSHAKE) return false;
  if (length === NOTES_REQUEST_SIZE)
    return bytes[start + 5] === 0 && u16(bytes, start + 6) < 16 && u16(bytes, start + 8) < 16;
  const major = u16(bytes, start + 5);
  return (
    major > 0 &&
    major < 16 &&
    u16(bytes, start + 7) < 256 &&
    u16(bytes, start + 9) < 256 &&
    bytes[start + 11] === THIN_CLIENT
  );
}

/** The bytes from the code to the client type, as every real thin client sends them; -1 for the minor version. */
const USUAL_HANDSHAKE = [1, 1, 0, -1, 0, 0, 0, THIN_CLIENT];

/** A handshake with one damaged byte, which as any other message would show its password. No operation begins so. */
export function isDamagedHandshake(bytes: Buffer, start: number, end: number): boolean {
  if (end - start < HEADER_SIZE || (bytes[start + 4] !== 1 && bytes[start + 5] !== 1)) return false;
  return USUAL_HANDSHAKE.filter((byte, i) => byte >= 0 && bytes[start + 4 + i] !== byte).length <= 1;
}

/** A handshake has no id, but neither has an operation whose capture ends before it. */
export function openHandshake(requests: OpenRequests): RequestInfo | undefined {
  const request = requests.find('');
  return request?.code === undefined || request.traits.session === 'login' ? request : undefined;
}

export function isHandshakeReply(bytes: Buffer, start: number): boolean {
  const length = int32LE(bytes, start);
  if (bytes[start + 4] === 0) return length >= 12 && isRejection(bytes, start, length);
  if (bytes[start + 4] !== 1) return false;
  if (length === 1) return true;
  if (length >= 23 && bytes[start + 5] === TAG.bytes) return int32LE(bytes, start + 6) === length - 23;
  // A UUID, unlike a request id, has no run of zeros here.
  return (length === 17 || (length === 18 && bytes[start + 5] === TAG.uuid)) && int32LE(bytes, start + 8) !== 0;
}

/** A version, a text that fills the message, and perhaps a status. */
function isRejection(bytes: Buffer, start: number, length: number): boolean {
  const afterText = length - 12 - int32LE(bytes, start + 12);
  const hasVersion = u16(bytes, start + 5) < 2 && u16(bytes, start + 9) === 0;
  return hasVersion && bytes[start + 11] === TAG.string && (afterText === 0 || afterText === 4);
}

function hasReplyHeader(bytes: Buffer, start: number): boolean {
  const length = int32LE(bytes, start);
  const flags = u16(bytes, start + 12);
  if (length >= 13 && flags in STATUS_NAMES && flags !== 0 && u16(bytes, start + 14) === 0) {
    return bytes[start + 16] === TAG.string || bytes[start + 16] === TAG.null;
  }
  if (flags > 7) return false;
  if (flags & REPLY_FLAG.topologyChanged) return length >= 22 && int32LE(bytes, start + 18) === 0;
  if (flags & REPLY_FLAG.notification) return length >= 12 && OPERATIONS.has(u16(bytes, start + 14));
  return !(flags & REPLY_FLAG.error) || (length >= 15 && int32LE(bytes, start + 14) in STATUS_NAMES);
}

/** Ignite has no magic number: a request is known by a body that fits its operation, a reply by its id and flags. */
export class Recognizer {
  constructor(
    private readonly knowledge: Knowledge,
    private readonly settings: Settings,
  ) {}

  recognize(
    from: Role,
    bytes: Buffer,
    start: number,
    end: number,
    requests: OpenRequests,
    fromStart: boolean,
  ): Confidence {
    if (end - start < 4) return Confidence.undecided;
    const length = int32LE(bytes, start);
    if (length < 1 || length > LARGEST_BELIEVABLE) return Confidence.no;
    if (end - start < Math.min(4 + length, TELLING_SIZE)) return Confidence.undecided;
    // A handshake, or a reply to one, is little but small numbers, which chance makes in mid-connection.
    const asHandshake = fromStart ? Confidence.sure : Confidence.likely;
    if (from === 'client') return isHandshakeRequest(bytes, start) ? asHandshake : this.request(bytes, start, end);
    if (isHandshakeReply(bytes, start))
      return openHandshake(requests) ? Confidence.sure : length > 17 ? asHandshake : Confidence.likely;
    if (openHandshake(requests) && (bytes[start + 4] as number) <= 1) return Confidence.likely;
    if (4 + length < HEADER_SIZE || !hasReplyHeader(bytes, start)) return Confidence.no;
    if (requests.find(int64(bytes, start + 4, true))) return Confidence.sure;

    // A request reads as a reply too: its operation and id pass for an id, and the id's high bytes for flags.
    const asRequest = this.request(bytes, start, end);
    if (asRequest !== Confidence.no) return asRequest === Confidence.undecided ? asRequest : Confidence.no;
    return int32LE(bytes, start + 4) !== 0 && (int32LE(bytes, start + 8) === 0 || length <= LONGEST_JUDGED_WHOLE)
      ? Confidence.likely
      : Confidence.no;
  }

  private request(bytes: Buffer, start: number, end: number): Confidence {
    const size = 4 + int32LE(bytes, start);
    const operation = size >= HEADER_SIZE ? OPERATIONS.get(u16(bytes, start + 4)) : undefined;
    const [idLow, idHigh] = [int32LE(bytes, start + 6), int32LE(bytes, start + 10)];
    // Small numbers and zeros are everywhere, so the three lowest operations prove little.
    const distinctive = operation !== undefined && operation.code >= 1000;
    if (!operation?.request || (!distinctive && (size > TELLING_SIZE || idLow === 0))) return Confidence.no;
    const r = trialReader(this.settings, 'client', bytes, start, end, size);
    if (!r) return Confidence.undecided;
    r.littleEndian = true;
    r.skip(HEADER_SIZE);
    const countsUp = idHigh === 0 && idLow !== 0;
    const scope = new Scope(this.knowledge, UNKNOWN_SESSION, undefined);
    // A body that fits neither its operation nor a reply is that of a broken request.
    if (!fittingGuesses(r, scope, operation.request))
      return distinctive && countsUp && size > HEADER_SIZE && !lookAlike(r, scope) ? Confidence.likely : Confidence.no;
    return distinctive && idLow !== 0 && (countsUp || (size <= LONGEST_JUDGED_WHOLE && size > HEADER_SIZE))
      ? Confidence.sure
      : idLow === 0 && size === HEADER_SIZE
        ? Confidence.no
        : Confidence.likely;
  }
}

/** The length, the code, the version, the kind of client, and the four flags with which both drivers' options begin. */
const DRIVER_HEAD_SIZE = 16;

/** Whether bytes begin with the handshake of the JDBC or the ODBC driver. Undefined if more are needed. */
export function isDriverHandshake(head: Buffer, clientCode: number): boolean | undefined {
  if (head.length > 4 && (head[4] !== 1 || int32LE(head, 0) < 8 || int32LE(head, 0) > LONGEST_HANDSHAKE)) return false;
  if (head.length < 12) return undefined;
  const major = u16(head, 5);
  if (major < 1 || major > 3 || head[8] !== 0 || head[10] !== 0 || head[11] !== clientCode) return false;
  const size = Math.min(4 + int32LE(head, 0), DRIVER_HEAD_SIZE);
  return head.subarray(12, size).every((flag) => flag <= 1) && (head.length >= size || undefined);
}

/** A node takes the first free one of a hundred ports. Clients' passing ports lie there too, so only the first few count. */
const nodePortsFrom = (first: number): number[] => Array.from({ length: 10 }, (_, index) => first + index);

const BETWEEN_NODES = "Ignite's node-to-node traffic, thick clients (client nodes) included";

export const RELATIVES: readonly Signature[] = [
  { protocol: 'ignite-odbc', description: "Ignite's ODBC protocol", matches: (head) => isDriverHandshake(head, 0) },
  {
    protocol: 'ignite-communication',
    description: BETWEEN_NODES,
    ports: nodePortsFrom(47100),
    // The accepting node speaks first: its id behind a two-byte type, or a request to wait. The other sends one of two handshakes.
    matches: (head, fromStart) =>
      beginsWith('\0\0GG\xfd\xff', '\0\0GG\xd4\xff')(head) ||
      (fromStart && (beginsWith('\xe4\xff')(head) || (head.length === 18 && beginsWith('\xff\xff', '\xec\x2c')(head)))),
  },
  {
    protocol: 'ignite-discovery',
    description: BETWEEN_NODES,
    ports: nodePortsFrom(47500),
    matches: beginsWith('\0\0GG'),
  },
];
