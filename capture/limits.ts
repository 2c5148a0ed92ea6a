export interface CaptureLimits {
  /** TCP connections followed at once; the longest idle ones are given up first. */
  readonly connections: number;
  /** Bytes kept behind holes in TCP streams, over all connections. */
  readonly outOfOrderBytes: number;
}

export const CAPTURE_LIMITS: CaptureLimits = { connections: 50_000, outOfOrderBytes: 32 * 2 ** 20 };
