import { CAPTURE_LIMITS, type CaptureLimits } from '../capture/limits.ts';
import { DECODE_LIMITS, type DecodeLimits } from '../dissectors/engine/settings.ts';

export interface Limits extends CaptureLimits, DecodeLimits {
  /** Requests that wait for a reply, over all connections. */
  readonly openRequests: number;
  /** Bytes of unfinished messages, over all connections. */
  readonly bufferedBytes: number;
  /** Distinct keys that the report counts exactly. */
  readonly distinctKeys: number;
}

export const DEFAULT_LIMITS: Limits = {
  ...CAPTURE_LIMITS,
  ...DECODE_LIMITS,
  openRequests: 100_000,
  bufferedBytes: 256 * 2 ** 20,
  distinctKeys: 100_000,
};

/** Something that all connections draw on. */
export class Budget {
  used = 0;

  constructor(readonly limit: number) {}

  get exceeded(): boolean {
    return this.used > this.limit;
  }
}
