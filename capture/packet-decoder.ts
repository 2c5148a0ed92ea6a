import type { Packet } from './container/container.ts';
import type { PacketSink } from './container/read-packets.ts';
import type { CaptureLimits } from './limits.ts';
import type { PacketCensus } from './network/census.ts';
import { Layers } from './network/layers.ts';
import { type Instant, microsBetween, type StreamSink, type Timestamp } from './stream.ts';
import { ConnectionTable } from './tcp/connection-table.ts';
import type { KeyLog } from './tls/key-log.ts';

/** Hears what becomes of the packet that is being read. */
export interface PacketWatcher {
  /** It has its number, and is about to be decoded. */
  numbered?(packet: Packet): void;
  /** It belongs to the connection that was opened as number `conn`, which may now wait for earlier bytes. */
  segment?(conn: number, isWaiting: boolean): void;
  /** It is a fragment of the IP datagram `key`, and perhaps the one that completes it. */
  fragment?(key: string, isLast: boolean): void;
}

/** Packets in, byte streams out. */
export class PacketDecoder {
  lastPacket: Timestamp | undefined;
  /** As the capture's own statistics count them. */
  droppedPackets = 0;
  private readonly connections: ConnectionTable;
  private readonly layers: Layers;
  private frames = 0;
  private start: Instant | undefined;

  constructor(
    sink: StreamSink,
    limits: CaptureLimits,
    private readonly watcher?: PacketWatcher,
  ) {
    const connections = new ConnectionTable(
      { open: (opening, at) => sink.open({ ...opening, captureStart: this.start }, at) },
      limits,
    );
    this.connections = connections;
    this.layers = watcher
      ? new Layers((datagram) => {
          const found = connections.receive(datagram);
          if (found) watcher.segment?.(found.id, found.connection.waiting);
        }, watcher.fragment?.bind(watcher))
      : new Layers((datagram) => connections.receive(datagram));
  }

  get missedBytes(): number {
    return this.connections.missedBytes;
  }

  get census(): PacketCensus {
    return this.layers.census;
  }

  packet(packet: Packet): void {
    packet.at.packet = ++this.frames;
    this.lastPacket = packet.at;
    const { at, wholeFrom } = packet;
    this.start ??= wholeFrom ?? at;
    this.connections.backgroundUntil = wholeFrom && microsBetween(at, wholeFrom) > 0 ? wholeFrom : undefined;
    this.watcher?.numbered?.(packet);
    this.layers.read(packet);
  }

  /** Itself, as what reads a container sees it. */
  packetSink(keyLog: KeyLog, warn: PacketSink['warn'], progress: PacketSink['progress']): PacketSink {
    return {
      warn,
      progress,
      packet: (packet) => this.packet(packet),
      // A frame that is no packet is counted, so that numbers stay as in Wireshark.
      otherFrame: () => this.frames++,
      dropped: (packets) => {
        this.droppedPackets += packets;
      },
      tlsSecrets: (text) => keyLog.add(text),
    };
  }

  /** A live source has gone quiet: stop waiting for packets that it may have reordered. */
  settle(): void {
    this.connections.settle();
  }

  /** On a live source: every packet up to this time, in microseconds since 1970, has been read. */
  timePassed(micros: number): void {
    this.connections.timePassed(micros);
  }

  /** No more packets come: hands on what waits behind holes. */
  flush(): void {
    this.connections.flush();
  }

  finish(): void {
    this.connections.finish();
  }
}
