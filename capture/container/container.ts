import type { Instant, Timestamp } from '../stream.ts';

export interface Packet {
  readonly at: Timestamp;
  readonly linkType: number;
  readonly bytes: Buffer;
  readonly start: number;
  readonly end: number;
  /** Length on the wire, which is more than was kept if the snap length was short. */
  readonly wireLength: number;
  readonly comments?: readonly string[];
  /** In an incident's recording: see `Opening.wholeFrom`. */
  readonly wholeFrom?: Instant;
}

/** What a container holds besides packets. */
export interface ContainerEvents {
  warn(text: string): void;
  /** An embedded NSS key log. */
  tlsSecrets(keyLog: string): void;
  /** A block that is no packet but takes a frame number in Wireshark. */
  otherFrame(): void;
  /** An interface's statistics count so many more dropped packets. */
  dropped?(packets: number): void;
}

export interface Container {
  /** The next packet, or undefined if more bytes are needed. Throws DamagedContainer. */
  next(): Packet | undefined;
}

/** The file's structure is broken from here on. */
export class DamagedContainer extends Error {}

/** Far above any real frame, even with offloads. A larger length is damage. */
export const LARGEST_BLOCK = 16 * 2 ** 20;
