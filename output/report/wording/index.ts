import type { Wording } from './wording.ts';

/** One for each rule in analysis/findings/index.ts. */
export const WORDINGS: readonly Wording[] = [
  // Connections and logins
  // Servers and the network
  // The cluster
  // Locks
  // Changes
  // What clients do
  // The input
];
