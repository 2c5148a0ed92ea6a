import type { Result } from '../../dissectors/engine/send.ts';
import type { SendOutcome } from '../api.ts';

/** Juno's field has 32 bits of seconds. */
export const LONGEST_TTL_MS = 2 ** 31 * 1000;

/** `error` says what failed, or why there was no answer. */
export function outcomeOf(result: Result | string): { readonly outcome: SendOutcome; readonly error?: string } {
  if (typeof result === 'string') return { outcome: 'no-answer', error: result };
  const { op, status, error } = result.answer.message;
  if (status !== 'error') return { outcome: status === 'ok' && !result.isMiss ? 'ok' : 'miss' };
  const advice = result.advice ? `; ${result.advice}` : '';
  return { outcome: 'error', error: `${op === 'Error' ? 'the request' : op} failed: ${error}${advice}` };
}
