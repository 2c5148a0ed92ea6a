import type { Role } from '../engine/frame.ts';
import { Confidence, type OpenRequests } from '../engine/protocol.ts';
import type { Settings } from '../engine/settings.ts';
import { trialReader } from '../engine/trial.ts';
import { decode } from './decode.ts';
import { FLAG } from './fields.ts';
import { hasMagic, integerAt, integerSize, measure } from './framing.ts';
import { OPERATIONS } from './operations.ts';
import type { Knowledge } from './scope.ts';

const LARGEST_BELIEVABLE = 2 ** 28;
/** The length, the id, the flags and two times. */
const LONGEST_HEADER = 32;
/** A shorter request is little but small numbers, which chance makes too. */
const SHORTEST_CERTAIN = 16;
const ALL_FLAGS = 15;
const TIME_SIZE = 9;

/** Milliseconds since 1970 in the high 48 bits: from 2004 to 2109. */
const isTime = (bytes: Buffer, at: number): boolean =>
  integerSize(bytes, at) === TIME_SIZE && (bytes[at + 1] as number) >= 1 && (bytes[at + 1] as number) <= 3;

/** Only a connection's start has a magic number. A request is known by a body that fits, and a reply by its time. */
export class Recognizer {
  constructor(
    private readonly knowledge: Knowledge,
    private readonly settings: Settings,
  ) {}

  recognize(from: Role, bytes: Buffer, start: number, end: number, requests: OpenRequests): Confidence {
    if (end - start < 4) return Confidence.undecided;
    if (hasMagic(bytes, start))
      return end - start < 8 ? Confidence.undecided : bytes[start + 4] === 0 ? Confidence.sure : Confidence.no;
    const size = measure(bytes, start, end);
    if (size < 0 || size > LARGEST_BELIEVABLE) return Confidence.no;
    if (from === 'client') return this.request(bytes, start, end, size);
    if (end - start < Math.min(size, LONGEST_HEADER)) return Confidence.undecided;

    const id = integerAt(bytes, start + 4, start + size);
    const flagsAt = start + 4 + integerSize(bytes, start + 4);
    const flags = bytes[flagsAt] as number;
    if (id === undefined || flags > ALL_FLAGS) return Confidence.no;
    const timeAt = flagsAt + 1 + (flags & FLAG.assignmentChanged ? integerSize(bytes, flagsAt + 1) : 0);
    if (timeAt + TIME_SIZE > start + size || integerSize(bytes, timeAt) !== TIME_SIZE) return Confidence.no;
    if (requests.find(id)) return Confidence.sure;
    // A reply to what read nothing has the time 0, and always in nine bytes.
    if (isTime(bytes, timeAt)) return size < 2 ** 16 ? Confidence.sure : Confidence.likely;
    return integerAt(bytes, timeAt, end) === '0' ? Confidence.likely : Confidence.no;
  }

  private request(bytes: Buffer, start: number, end: number, size: number): Confidence {
    if (end - start < 6) return Confidence.undecided;
    if (!OPERATIONS.has(bytes[start + 4] as number) || integerSize(bytes, start + 5) === 0) return Confidence.no;
    const r = trialReader(this.settings, 'client', bytes, start, end, size);
    if (!r) return Confidence.undecided;
    let isTelling = false;
    const fits = r.fits((trial) => {
      try {
        decode(trial, {}, this.knowledge);
      } finally {
        const { key, value, facts, statement } = trial.message;
        isTelling = (key ?? value ?? facts?.entries ?? statement) !== undefined;
      }
    });
    if (!fits) return Confidence.no;
    return isTelling && size >= SHORTEST_CERTAIN ? Confidence.sure : Confidence.likely;
  }
}
