import { captureGaps } from './capture-gaps.ts';
import { clearTextCredentials } from './clear-text-credentials.ts';
import { closedWithoutAnswer } from './closed-without-answer.ts';
import { connectionPerRequest } from './connection-per-request.ts';
import { hotKey } from './hot-key.ts';
import { largeValue } from './large-value.ts';
import { malformed } from './malformed.ts';
import { missingSchema } from './missing-schema.ts';
import { oneDirection } from './one-direction.ts';
import { openCursor } from './open-cursor.ts';
import { openTransaction } from './open-transaction.ts';
import { refusedLogin } from './refused-login.ts';
import { silenceBeforeClose } from './silence-before-close.ts';
import { singleGets } from './single-gets.ts';
import type { Rule, TrafficClock } from './support/rule.ts';
import { unanswered } from './unanswered.ts';

/** Findings of one severity are told in this order. */
export const RULES: readonly ((clock: TrafficClock) => Rule)[] = [
  refusedLogin,
  closedWithoutAnswer,
  unanswered,
  silenceBeforeClose,
  connectionPerRequest,
  hotKey,
  largeValue,
  singleGets,
  openTransaction,
  openCursor,
  missingSchema,
  clearTextCredentials,
  malformed,
  captureGaps,
  oneDirection,
];
