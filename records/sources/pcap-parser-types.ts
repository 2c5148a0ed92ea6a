/** The library publishes these types, so they import nothing. */

/** What `parse` of the pcap-parser package returns. */
export interface PcapParserSession {
  readonly stream?: { pause(): unknown; resume(): unknown };
  on(event: 'globalHeader', listener: (header: { linkLayerType: number }) => void): unknown;
  on(event: 'packet', listener: (packet: PcapParserPacket) => void): unknown;
  on(event: 'end' | 'error', listener: (error?: unknown) => void): unknown;
}

interface PcapParserPacket {
  readonly header: { timestampSeconds: number; timestampMicroseconds: number; originalLength: number };
  readonly data: Uint8Array;
}
