/** A terminal puts a carriage return before every line feed. Taking one away from each restores the capture. */

import { LARGEST_BLOCK } from './container.ts';
import { isPcap, PCAP_HEADER_SIZE, RECORD_HEADER_SIZE } from './pcap.ts';
import { strayLineAt } from './stray-text.ts';

const CR = 0x0d;
const LF = 0x0a;
const CRLF = Buffer.from([CR, LF]);
const SPOILED_PCAPNG = Buffer.from('\r\n\r\r\r\n');
/** In compressed data, one line feed in 256 follows a carriage return by chance. */
const CONVINCING_IN_GZIP = 3;
const SECONDS_IN_A_YEAR = 366 * 86_400;

/** Whether the line feeds were altered. Until that is known, the number of bytes that are the same either way. */
type Verdict = boolean | number;

/** `held` begins at the first byte that has not been passed on yet. */
export type Judge = (held: Buffer, ended: boolean) => Verdict;

/** `head` is the beginning of the file. */
export function judgeFor(head: Buffer): Judge {
  if (head.length >= 4 && isPcap(head)) return pcapJudge(head[0] !== 0xa1);
  if (head[0] === 0x1f && head[1] === 0x8b) return judgeGzip;
  const isSpoiled = head.subarray(0, SPOILED_PCAPNG.length).equals(SPOILED_PCAPNG);
  return () => isSpoiled;
}

export function withoutAddedReturns(bytes: Buffer): Buffer {
  const restored = Buffer.allocUnsafe(bytes.length);
  let size = 0;
  let from = 0;
  for (let at = bytes.indexOf(CRLF); at >= 0; at = bytes.indexOf(CRLF, from)) {
    size += bytes.copy(restored, size, from, at);
    from = at + 1;
  }
  return restored.subarray(0, size + bytes.copy(restored, size, from));
}

/** Undefined if one of them has no carriage return before it, which no terminal would have left. */
function countLineFeeds(bytes: Buffer): number | undefined {
  let count = 0;
  for (let at = bytes.indexOf(LF); at >= 0; at = bytes.indexOf(LF, at + 1), count++) {
    if (bytes[at - 1] !== CR) return undefined;
  }
  return count;
}

function judgeGzip(held: Buffer, ended: boolean): Verdict {
  const lineFeeds = countLineFeeds(held);
  if (lineFeeds === undefined) return false;
  if (lineFeeds >= CONVINCING_IN_GZIP) return true;
  if (!ended) return 0;
  return lineFeeds > 0 && !unpacks(held) && unpacks(withoutAddedReturns(held));
}

function unpacks(bytes: Buffer): boolean {
  try {
    process.getBuiltinModule('node:zlib').gunzipSync(bytes, { maxOutputLength: LARGEST_BLOCK });
    return true;
  } catch {
    return false;
  }
}

interface Walk {
  /** The end of the last whole record. */
  readonly end: number;
  readonly isBroken: boolean;
  readonly seconds?: number;
}

/** A capture of text has CRLF of its own, so the evidence is whether each record's length leads to the next record. */
function pcapJudge(littleEndian: boolean): Judge {
  let start = PCAP_HEADER_SIZE;
  let lastSeconds: number | undefined;

  const walk = (bytes: Buffer): Walk => {
    const u32 = (at: number): number => (littleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at));
    let seconds = lastSeconds;
    let end = start;
    while (end + RECORD_HEADER_SIZE <= bytes.length) {
      const line = strayLineAt(bytes, end);
      if (line === undefined) break;
      const kept = u32(end + 8);
      const isTimely = Math.abs(u32(end) - (seconds ?? u32(end))) < SECONDS_IN_A_YEAR && u32(end + 4) < 1e9;
      if (line === 0 && (!isTimely || kept === 0 || kept > LARGEST_BLOCK)) return { end, isBroken: true };
      const size = line || RECORD_HEADER_SIZE + kept;
      if (end + size > bytes.length) break;
      if (line === 0) seconds = u32(end);
      end += size;
    }
    return { end, isBroken: false, seconds };
  };

  return (held, ended) => {
    const lineFeeds = countLineFeeds(held);
    if (lineFeeds === undefined) return false;
    const restored = withoutAddedReturns(held);
    const [asItIs, undone] = [walk(held), walk(restored)];
    if (undone.isBroken || asItIs.isBroken) return !undone.isBroken;
    if (ended) return undone.end === restored.length && asItIs.end !== held.length;
    if (lineFeeds > 0 || asItIs.end > held.length) return 0;
    start = 0;
    lastSeconds = asItIs.seconds;
    return asItIs.end;
  };
}
