import type { Packet } from './container/container.ts';
import type { CaptureLimits } from './limits.ts';
import { Layers, type PacketCensus } from './network/layers.ts';
import type { StreamSink } from './stream.ts';
import { ConnectionTable } from './tcp/connection-table.ts';

/** Packets in, byte streams out. */
export class PacketDecoder {
  private readonly connections: ConnectionTable;
  private readonly layers: Layers;
  private frames = 0;

  constructor(sink: StreamSink, limits: CaptureLimits) {
    const connections = new ConnectionTable(sink, limits);
    this.connections = connections;
    this.layers = new Layers((datagram) => connections.receive(datagram));
  }

  get census(): PacketCensus {
    return this.layers.census;
  }

  packet(packet: Packet): void {
    packet.at.packet = ++this.frames;
    this.layers.read(packet);
  }

  /** Counts a frame that is no packet, so that numbers stay as in Wireshark. */
  otherFrame(): void {
    this.frames++;
  }

  /** A live source has gone quiet: stop waiting for packets that it may have reordered. */
  settle(): void {
    this.connections.settle();
  }

  finish(): void {
    this.connections.finish();
  }
}
