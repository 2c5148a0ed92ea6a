import { aroundTap } from './around-tap.ts';
import { backupAckMissing } from './backup-ack-missing.ts';
import { captureGaps } from './capture-gaps.ts';
import { clearTextCredentials } from './clear-text-credentials.ts';
import { clientLeak } from './client-leak.ts';
import { closedWithoutAnswer } from './closed-without-answer.ts';
import { connectFailed } from './connect-failed.ts';
import { connectionPerRequest } from './connection-per-request.ts';
import { deadlock } from './deadlock.ts';
import { errors } from './errors.ts';
import { eventStorm } from './event-storm.ts';
import { hotKey } from './hot-key.ts';
import { injected } from './injected.ts';
import { keyTypeMismatch } from './key-type-mismatch.ts';
import { largeResult } from './large-result.ts';
import { largeValue } from './large-value.ts';
import { lockContention } from './lock-contention.ts';
import { malformed } from './malformed.ts';
import { missingSchema } from './missing-schema.ts';
import { oneDirection } from './one-direction.ts';
import { openCursor } from './open-cursor.ts';
import { openTransaction } from './open-transaction.ts';
import { packetLoss } from './packet-loss.ts';
import { refusedLogin } from './refused-login.ts';
import { serverLeft } from './server-left.ts';
import { serverStalled } from './server-stalled.ts';
import { silenceBeforeClose } from './silence-before-close.ts';
import { singleGets } from './single-gets.ts';
import { slowQuery } from './slow-query.ts';
import { slowRequests } from './slow-requests.ts';
import { slowServer } from './slow-server.ts';
import type { Rule } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';
import { tlsFailed } from './tls-failed.ts';
import { unanswered } from './unanswered.ts';
import { wrongProtocol } from './wrong-protocol.ts';

/** Causes stand before their effects. Otherwise, findings of one severity are told in this order. */
export const RULES: readonly ((traffic: TrafficState) => Rule)[] = [
  wrongProtocol,
  tlsFailed,
  refusedLogin,
  serverStalled,
  serverLeft,
  connectFailed,
  packetLoss,
  injected,
  deadlock,
  lockContention,
  largeResult,
  slowQuery,
  closedWithoutAnswer,
  unanswered,
  backupAckMissing,
  slowServer,
  slowRequests,
  errors,
  silenceBeforeClose,
  keyTypeMismatch,
  eventStorm,
  clientLeak,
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
  aroundTap,
];
