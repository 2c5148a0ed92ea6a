/** A misspelt option must not pass for one that is in force. The decoding functions have always ignored unknown ones. */

import { nearest } from '../records/text/nearest.ts';
import { GridtapError, type ReportOptions, type SendOptions, type VerifyOptions, type WatchOptions } from './api.ts';
import type { TapOptions } from './tap-api.ts';

/** The compiler keeps each list complete. */
type Names<Options> = Readonly<Record<keyof Options, 1>>;

// biome-ignore format: lists of words
const DECODING = { protocol: 1, showSecrets: 1, keystore: 1, keylog: 1, learn: 1, names: 1, decoder: 1, igniteVersion: 1, junoPayload: 1, limits: 1, onWarning: 1 } as const;
const REDACTING = { redact: 1, redactKey: 1 } as const;
const READING = { ...DECODING, ...REDACTING, replyTo: 1, filter: 1, signal: 1 } as const;

// biome-ignore format: lists of words
export const OPTIONS_OF = {
  report: { ...READING, top: 1 } satisfies Names<ReportOptions>,
  watch: { ...READING, every: 1, record: 1, recordLimit: 1, metrics: 1, onMetrics: 1 } satisfies Names<WatchOptions>,
  verify: { ...DECODING, replyTo: 1, signal: 1, as: 1 } satisfies Names<VerifyOptions>,
  send: { ...DECODING, filter: 1, ranges: 1, signal: 1, cluster: 1, user: 1, password: 1, apiKey: 1, tls: 1, timeoutMs: 1, ttlMs: 1, waitMs: 1, create: 1, appName: 1 } satisfies Names<SendOptions>,
  tap: { ...DECODING, ...REDACTING, replyTo: 1, to: 1, listen: 1, followCluster: 1, advertise: 1, inject: 1, seed: 1, write: 1, force: 1, tls: 1, upstreamTls: 1 } satisfies Names<TapOptions>,
};

export function refuseUnknown(options: object, known: object): void {
  for (const [name, value] of Object.entries(options))
    if (value !== undefined && !Object.hasOwn(known, name))
      throw new GridtapError(`there is no option "${name}" here; did you mean "${nearest(name, Object.keys(known))}"?`);
}

/** Plain JavaScript can pass anything. */
export function textOf(what: string, given: unknown): string {
  if (typeof given !== 'string') throw new GridtapError(`${what} must be a string`);
  return given;
}

/** An option that is a whole number, or is left out. */
export function wholeNumber(name: string, value: number | undefined, most: number, least = 1): number | undefined {
  if (value === undefined || (Number.isInteger(value) && value >= least && value <= most)) return value;
  throw new GridtapError(
    `the option "${name}" takes a whole number from ${least} to ${most}, not ${JSON.stringify(value)}`,
  );
}
