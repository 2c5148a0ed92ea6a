export interface CaptureLimits {
  /** TCP connections followed at once; the longest idle ones are given up first. */
  readonly connections: number;
  /** A connection with no packet for so long, on the input's clock, is given up. */
  readonly idleSeconds: number;
  /** Bytes kept behind holes in TCP streams, over all connections. */
  readonly outOfOrderBytes: number;
}

export const CAPTURE_LIMITS: CaptureLimits = {
  connections: 50_000,
  idleSeconds: Number.POSITIVE_INFINITY,
  outOfOrderBytes: 32 * 2 ** 20,
};
