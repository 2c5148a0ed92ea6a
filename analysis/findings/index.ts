import { aroundTap } from './around-tap.ts';
import { backupAckMissing } from './backup-ack-missing.ts';
import { bursts } from './bursts.ts';
import { captureGaps } from './capture-gaps.ts';
import { changes } from './changes.ts';
import { clearTextCredentials } from './clear-text-credentials.ts';
import { clientLeak } from './client-leak.ts';
import { clientMistake } from './client-mistake.ts';
import { closedWithoutAnswer } from './closed-without-answer.ts';
import { connectFailed } from './connect-failed.ts';
import { connectionPerRequest } from './connection-per-request.ts';
import { deadlock } from './deadlock.ts';
import { eventStorm } from './event-storm.ts';
import { heldUp } from './held-up.ts';
import { hotKey } from './hot-key.ts';
import { injected } from './injected.ts';
import { keyMismatch } from './key-mismatch.ts';
import { largeValue } from './large-value.ts';
import { lockContention } from './lock-contention.ts';
import { malformed } from './malformed.ts';
import { memberJoined, serverJoined } from './member-joined.ts';
import { memberLeft } from './member-left.ts';
import { migration } from './migration.ts';
import { missingHeartbeats } from './missing-heartbeats.ts';
import { missingSchema } from './missing-schema.ts';
import { oneDirection } from './one-direction.ts';
import { reconnects } from './reconnects.ts';
import { refusedLogin } from './refused-login.ts';
import { resourceLeaks } from './resource-leaks.ts';
import { results } from './results.ts';
import { serverLeft } from './server-left.ts';
import { serverStalled } from './server-stalled.ts';
import { silenceBeforeClose } from './silence-before-close.ts';
import { splitBrain } from './split-brain.ts';
import type { Rule } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';
import { tcpTrouble } from './tcp-trouble.ts';
import { tlsFailed } from './tls-failed.ts';
import { wrongPartition } from './wrong-partition.ts';
import { wrongProtocol } from './wrong-protocol.ts';
import { wrongServer } from './wrong-server.ts';

/** Whose traffic a rule judges. */
export type Scope = 'clients' | 'members';
const CLIENTS = ['clients'] as const;
const MEMBERS = ['members'] as const;
const BOTH = [...CLIENTS, ...MEMBERS];

/** Causes stand before their effects. Otherwise, findings of one severity are told in this order. */
export const RULES: readonly (readonly [make: (traffic: TrafficState) => Rule, scopes: readonly Scope[]])[] = [
  [wrongProtocol, CLIENTS],
  [tlsFailed, CLIENTS],
  [refusedLogin, CLIENTS],
  [splitBrain, BOTH],
  [missingHeartbeats, MEMBERS],
  [tcpTrouble, BOTH],
  [serverStalled, BOTH],
  [memberLeft, MEMBERS],
  [serverLeft, CLIENTS],
  [memberJoined, MEMBERS],
  [serverJoined, CLIENTS],
  [migration, MEMBERS],
  [connectFailed, CLIENTS],
  [injected, CLIENTS],
  [reconnects, CLIENTS],
  [deadlock, BOTH],
  [lockContention, BOTH],
  [heldUp, CLIENTS],
  [results, CLIENTS],
  [resourceLeaks, CLIENTS],
  [clientLeak, CLIENTS],
  [clientMistake, CLIENTS],
  [closedWithoutAnswer, CLIENTS],
  [backupAckMissing, CLIENTS],
  [wrongPartition, CLIENTS],
  [keyMismatch, CLIENTS],
  [wrongServer, CLIENTS],
  [connectionPerRequest, CLIENTS],
  [bursts, CLIENTS],
  [hotKey, BOTH],
  [eventStorm, CLIENTS],
  [changes, BOTH],
  [silenceBeforeClose, CLIENTS],
  [largeValue, BOTH],
  [missingSchema, BOTH],
  [clearTextCredentials, CLIENTS],
  [malformed, BOTH],
  [captureGaps, BOTH],
  [oneDirection, BOTH],
  [aroundTap, CLIENTS],
];
