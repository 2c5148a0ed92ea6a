import type { Role } from '../engine/frame.ts';
import { Confidence, type OpenRequests } from '../engine/protocol.ts';
import type { Settings } from '../engine/settings.ts';
import { trialReader } from '../engine/trial.ts';
import { decode } from './decode.ts';
import { FLAG } from './fields.ts';
import { hasMagic, integerAt, integerSize, measure } from './framing.ts';
import { operationWith } from './operations.ts';
import type { Knowledge } from './scope.ts';

const LARGEST_BELIEVABLE = 2 ** 28;
/** The length, the id, the flags and two times. */
const LONGEST_HEADER = 32;
/** The magic number, the length and three small numbers. */
const AFTER_VERSION = 11;
const ALL_FLAGS = 15;
const TIME_SIZE = 9;

/** Milliseconds since 1970 in the high 48 bits: from 2004 to 2109. */
const isTime = (bytes: Buffer, at: number): boolean =>
  integerSize(bytes, at) === TIME_SIZE && (bytes[at + 1] as number) >= 1 && (bytes[at + 1] as number) <= 3;

/** Behind the version, a client gives its type, and a server an error or nil. */
function handshake(from: Role, bytes: Buffer, start: number, end: number): Confidence {
  if (end - start <= AFTER_VERSION) return Confidence.undecided;
  const isClients = (bytes[start + AFTER_VERSION] as number) < 0x80;
  return bytes[start + 4] === 0 && isClients === (from === 'client') ? Confidence.sure : Confidence.no;
}

/** Only a connection's start has a magic number. A request is known by a body that fits, and a reply by its time. */
export class Recognizer {
  constructor(
    private readonly knowledge: Knowledge,
    private readonly settings: Settings,
  ) {}

  recognize(from: Role, bytes: Buffer, start: number, end: number, requests: OpenRequests): Confidence {
    if (end - start < 4) return Confidence.undecided;
    if (hasMagic(bytes, start)) return handshake(from, bytes, start, end);
    const size = measure(bytes, start, end);
    if (size < 0 || size > LARGEST_BELIEVABLE) return Confidence.no;
    const asReply = this.reply(bytes, start, end, size, from === 'server' ? requests : undefined);
    if (asReply === Confidence.no || asReply === Confidence.undecided)
      return from === 'server' || asReply === Confidence.undecided ? asReply : this.request(bytes, start, end, size);
    // A request with a small id and a time reads as a reply with flags, which is the rarer.
    const asRequest = asReply === Confidence.sure ? Confidence.no : this.request(bytes, start, end, size);
    return from === 'client' ? asRequest : asRequest === Confidence.no ? asReply : Confidence.no;
  }

  private reply(
    bytes: Buffer,
    start: number,
    end: number,
    size: number,
    requests: OpenRequests | undefined,
  ): Confidence {
    if (end - start < Math.min(size, LONGEST_HEADER)) return Confidence.undecided;

    const id = integerAt(bytes, start + 4, start + size);
    const flagsAt = start + 4 + integerSize(bytes, start + 4);
    const flags = bytes[flagsAt] as number;
    if (id === undefined || flags > ALL_FLAGS) return Confidence.no;
    const timeAt = flagsAt + 1 + (flags & FLAG.assignmentChanged ? integerSize(bytes, flagsAt + 1) : 0);
    if (timeAt + TIME_SIZE > start + size || integerSize(bytes, timeAt) !== TIME_SIZE) return Confidence.no;
    if (requests?.find(`${id}`)) return Confidence.sure;
    // A reply to what read nothing has the time 0, and always in nine bytes.
    if (isTime(bytes, timeAt))
      return size < 2 ** 16 && flags === 0 && Number(id) !== 0 ? Confidence.sure : Confidence.likely;
    return integerAt(bytes, timeAt, end) === 0n ? Confidence.likely : Confidence.no;
  }

  private request(bytes: Buffer, start: number, end: number, size: number): Confidence {
    if (end - start < 6) return Confidence.undecided;
    if (!operationWith(bytes[start + 4] as number) || bytes[start + 5] === 0 || integerSize(bytes, start + 5) === 0)
      return Confidence.no;
    const r = trialReader(this.settings, 'client', bytes, start, end, size);
    if (!r) return Confidence.undecided;
    let isTelling = false;
    const fits = r.fits((trial) => {
      try {
        decode(trial, {}, this.knowledge);
      } finally {
        isTelling = /[ -~]{6}/.test(trial.message.statement ?? '');
      }
    });
    if (!fits) return Confidence.no;
    // Without a statement, a request is little but small numbers and opaque rows, which chance makes too.
    return isTelling ? Confidence.sure : Confidence.likely;
  }
}
