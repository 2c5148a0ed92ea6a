import type { Packet } from '../../capture/container/container.ts';
import { readPackets } from '../../capture/container/read-packets.ts';
import type { CaptureLimits } from '../../capture/limits.ts';
import { PacketDecoder, type PacketWatcher } from '../../capture/packet-decoder.ts';
import type { StreamSink } from '../../capture/stream.ts';
import { unwrapping } from '../../capture/unwrap.ts';
import type { CaptureFiles } from '../sources/source.ts';

export interface ReplayWatcher extends PacketWatcher {
  /** `read` numbers the packet and decodes it. */
  packet(packet: Packet, read: () => void): void;
}

/** Reads capture files again, without the warnings that their first reading gave. */
export async function replay(
  { inputs, keyLog }: CaptureFiles,
  limits: CaptureLimits,
  streams: StreamSink,
  watcher: ReplayWatcher,
): Promise<void> {
  const decoder = new PacketDecoder(unwrapping(streams, keyLog), limits, watcher);
  const ignore = (): void => {};
  const sink = decoder.packetSink(keyLog, ignore, ignore);
  const packet = (found: Packet): void => watcher.packet(found, () => decoder.packet(found));
  for await (const _ of readPackets(inputs, { ...sink, packet }));
  decoder.finish();
}
