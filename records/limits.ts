import { getHeapStatistics } from 'node:v8';
import { CAPTURE_LIMITS, type CaptureLimits } from '../capture/limits.ts';
import { DECODE_LIMITS, type DecodeLimits, SettingError } from '../dissectors/engine/settings.ts';

export interface Limits extends CaptureLimits, DecodeLimits {
  /** Requests that wait for a reply, over all connections. */
  readonly openRequests: number;
  /** Bytes of unfinished messages, over all connections. */
  readonly bufferedBytes: number;
  /** Distinct keys that the report counts exactly. */
  readonly distinctKeys: number;
  /** Bytes that the tap has relayed and that wait to be decoded. */
  readonly tapBacklogBytes: number;
  /** Advertised servers for which the tap keeps a listener. */
  readonly followedServers: number;
  /** The latest records that a tap keeps for a test to ask for, and their memory. */
  readonly keptRecords: number;
  readonly keptBytes: number;
}

const heapBytes = getHeapStatistics().heap_size_limit;

/** Under a small heap, the bounds on one message are smaller too. */
export const DEFAULT_LIMITS: Limits = {
  ...CAPTURE_LIMITS,
  ...DECODE_LIMITS,
  decodedBytes: Math.min(DECODE_LIMITS.decodedBytes, Math.floor(heapBytes / 2)),
  expandedBytes: Math.min(DECODE_LIMITS.expandedBytes, Math.floor(heapBytes / 32)),
  openRequests: 100_000,
  bufferedBytes: 256 * 2 ** 20,
  distinctKeys: 100_000,
  tapBacklogBytes: 32 * 2 ** 20,
  followedServers: 64,
  keptRecords: 100_000,
  keptBytes: Math.min(256 * 2 ** 20, Math.floor(heapBytes / 8)),
};

/** Deeper nesting would overflow the stack. */
const DEEPEST_NESTING = 1200;

const dashed = (name: string): string => name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);

/** The defaults with some changed, by their dashed names. Throws a SettingError. */
export function limitsWith(changes: readonly (readonly [name: string, value: number])[]): Limits {
  const limits = { ...DEFAULT_LIMITS };
  const keys = Object.keys(limits) as (keyof Limits)[];
  for (const [name, value] of changes) {
    const key = keys.find((known) => dashed(known) === name);
    if (!key || !(value >= 1)) {
      const defaults = keys.map((known) => `  ${dashed(known)}=${DEFAULT_LIMITS[known]}`);
      throw new SettingError(['a limit is set as NAME=N. The names, with their defaults:', ...defaults].join('\n'));
    }
    limits[key] = value;
  }
  if (limits.nesting > DEEPEST_NESTING)
    throw new SettingError(`the limit on nesting can be at most ${DEEPEST_NESTING}`);
  return limits;
}

/** Something that all connections draw on. */
export class Budget {
  used = 0;

  constructor(readonly limit: number) {}

  get exceeded(): boolean {
    return this.used > this.limit;
  }
}
