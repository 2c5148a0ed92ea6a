import type { Role } from '../../dissectors/engine/frame.ts';
import { Confidence, type Conversation, NOT_A_MESSAGE } from '../../dissectors/engine/protocol.ts';

/**
 * `paused`: the other side has begun to speak, which usually happens between messages.
 * `picked`: flowing, but in an extract, which keeps whole messages and may have none to follow for long.
 * `held`: the tap holds the bytes back, so it cannot wait for a second message to confirm the first.
 */
export type Flow = 'flowing' | 'picked' | 'held' | 'paused' | 'ended';

/** `likely`: a plausible message, and nothing right after it that speaks against it. */
export type BoundaryMatch = 'no' | 'wait' | 'likely' | 'sure';

/** A longer message needs a better header, or a chance match would hold up the search for too long. */
const LONGEST_UNCERTAIN_MESSAGE = 2 ** 20;

/**
 * Whether a message begins at `at`. The verdict depends on the bytes, never on how they were split into segments,
 * unless a snap length has `cutOff` bytes at `end`: then the packet's end takes the place of a next message.
 */
export function judgeBoundary(
  conversation: Conversation<unknown>,
  from: Role,
  bytes: Buffer,
  at: number,
  end: number,
  flow: Flow,
  cutOff = 0,
): BoundaryMatch {
  const confidence = conversation.recognize(from, bytes, at, end);
  if (confidence === Confidence.no) return 'no';
  if (confidence === Confidence.sure) return 'sure';
  if (cutOff > 0 && at + conversation.measure(from, bytes, at, end) === end + cutOff) return 'likely';
  if (confidence === Confidence.undecided) return flow === 'ended' ? 'no' : 'wait';
  if (flow === 'held') return 'likely';

  const size = conversation.measure(from, bytes, at, end);
  if (size === NOT_A_MESSAGE || size > LONGEST_UNCERTAIN_MESSAGE) return 'no';
  const mayContinue = flow === 'flowing' || flow === 'picked';
  if (at + size > end) return mayContinue ? 'wait' : 'no';
  if (at + size === end && flow === 'picked') return 'likely';
  const next = at + size === end ? Confidence.undecided : conversation.recognize(from, bytes, at + size, end);
  if (next === Confidence.undecided) return mayContinue ? 'wait' : 'likely';
  return next === Confidence.no ? 'no' : 'likely';
}
