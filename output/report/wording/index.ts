import { changes } from './changes.ts';
import { clientMistake } from './client-mistake.ts';
import { closedWithoutAnswer, reconnects, silenceBeforeClose } from './closes.ts';
import { CLUSTER } from './cluster.ts';
import { connectFailed } from './connect-failed.ts';
import { captureGaps, malformed, missingSchema, oneDirection } from './input.ts';
import { keyMismatch } from './key-mismatch.ts';
import { connectionPerRequest, leaks } from './leaks.ts';
import { eventStorm, heldUp, hotKey } from './load.ts';
import { LOCKS } from './locks.ts';
import { clearTextCredentials, refusedLogin, tlsFailed, wrongProtocol } from './logins.ts';
import { wrongPartition, wrongServer } from './routing.ts';
import { serverStalled } from './server-stalled.ts';
import { aroundTap, injected } from './tap.ts';
import { tcpTrouble } from './tcp-trouble.ts';
import type { Wording } from './wording.ts';
import { bursts, largeValue, results } from './work.ts';

/** One for each rule in analysis/findings/index.ts. */
export const WORDINGS: readonly Wording[] = [
  // Connections and logins
  wrongProtocol,
  tlsFailed,
  refusedLogin,
  clearTextCredentials,
  // Servers and the network
  serverStalled,
  tcpTrouble,
  closedWithoutAnswer,
  reconnects,
  silenceBeforeClose,
  // The cluster
  connectFailed,
  ...CLUSTER,
  // Locks
  ...LOCKS,
  // Changes
  changes,
  heldUp,
  hotKey,
  eventStorm,
  // What clients do
  clientMistake,
  leaks,
  connectionPerRequest,
  results,
  bursts,
  largeValue,
  keyMismatch,
  wrongPartition,
  wrongServer,
  // The input
  missingSchema,
  malformed,
  captureGaps,
  oneDirection,
  injected,
  aroundTap,
];
