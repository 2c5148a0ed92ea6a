import { Belief, type Conversation, NOT_A_MESSAGE, type Role } from '../../dissectors/engine/protocol.ts';

/** `paused`: the other side has begun to speak, which usually happens between messages. */
export type Flow = 'flowing' | 'paused' | 'ended';

/** `weak`: one plausible message, and nothing after it to confirm it. */
export type Verdict = 'no' | 'wait' | 'weak' | 'strong';

/** A longer message needs a better header, or a chance match would hold up the search for too long. */
const LONGEST_UNCERTAIN_MESSAGE = 2 ** 20;

/** Whether a message begins at `at`. The verdict depends on the bytes, never on how they were split into segments. */
export function judgeBoundary(
  conversation: Conversation<unknown>,
  from: Role,
  bytes: Buffer,
  at: number,
  end: number,
  flow: Flow,
): Verdict {
  const belief = conversation.recognize(from, bytes, at, end);
  if (belief === Belief.no) return 'no';
  if (belief === Belief.sure) return 'strong';
  if (belief === Belief.undecided) return flow === 'ended' ? 'no' : 'wait';

  const size = conversation.measure(from, bytes, at, end);
  if (size === NOT_A_MESSAGE || size > LONGEST_UNCERTAIN_MESSAGE) return 'no';
  if (at + size > end) return flow === 'flowing' ? 'wait' : 'no';
  const next = at + size === end ? Belief.undecided : conversation.recognize(from, bytes, at + size, end);
  if (next === Belief.undecided) return flow === 'flowing' ? 'wait' : 'weak';
  return next === Belief.no ? 'no' : 'strong';
}
