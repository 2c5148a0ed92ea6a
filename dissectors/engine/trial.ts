import type { Role } from './frame.ts';
import { messageFrom } from './message.ts';
import { Reader } from './reader.ts';
import type { Settings } from './settings.ts';

/** Of a longer message, only the beginning is judged. */
export const LONGEST_JUDGED_WHOLE = 256;

/** A reader for telling whether bytes are a message of `size` bytes. Undefined if too few of them are there yet. */
export function trialReader(
  settings: Settings,
  from: Role,
  bytes: Buffer,
  start: number,
  end: number,
  size: number,
): Reader | undefined {
  const judged = Math.min(size, LONGEST_JUDGED_WHOLE);
  if (end - start < judged) return undefined;
  const message = messageFrom(from);
  return new Reader(settings).begin({ from, bytes, start, end: start + judged, size }, message, undefined);
}
