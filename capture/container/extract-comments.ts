/** The comments by which an extract explains itself, to a person and to gridtap. */

import type { Instant } from '../stream.ts';

/** On the section. The reader repeats it on each packet. */
export const EXTRACT = 'gridtap extract: chosen packets of a larger capture, so TCP sequence numbers have holes';
/** On a packet after which a hole may yet be filled. */
export const OUT_OF_TURN = 'gridtap: captured while earlier bytes were outstanding';

/** On the section of an incident's recording, followed by a time in seconds since 1970. */
export const RECORDING = 'gridtap recording: only logins, schemas and the like are kept from before ';

export function recordingComment({ seconds, nanos }: Instant): string {
  return `${RECORDING}${seconds}.${String(nanos).padStart(9, '0')}`;
}

/** The time from which a recording has all packets, if this is a recording's comment. */
export function wholeFromIn(comment: string): Instant | undefined {
  if (!comment.startsWith(RECORDING)) return undefined;
  const [, seconds, nanos] = /^(\d{1,12})\.(\d{9})$/.exec(comment.slice(RECORDING.length)) ?? [];
  return seconds === undefined ? undefined : { seconds: Number(seconds), nanos: Number(nanos) };
}
