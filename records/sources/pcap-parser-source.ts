import { CaptureError, causeOf } from '../../capture/capture-error.ts';
import type { Packet } from '../../capture/container/container.ts';
import type { CaptureLimits } from '../../capture/limits.ts';
import { PacketDecoder } from '../../capture/packet-decoder.ts';
import type { KeyLog } from '../../capture/tls/key-log.ts';
import { unwrapping } from '../../capture/unwrap.ts';
import type { RecordPipeline } from '../pipeline.ts';
import type { PcapParserSession } from './pcap-parser-types.ts';
import type { FeedContext, Pause, Source } from './source.ts';

/** The packets that a session of the pcap-parser package emits. */
export class PcapParserSource implements Source {
  readonly name = 'pcap-parser';
  readonly live = false;
  private readonly packets: Packet[] = [];
  private ended = false;
  private failure: unknown;
  private wake: () => void = () => {};

  /** It listens at once, since a session does not wait. */
  constructor(
    private readonly session: PcapParserSession,
    private readonly limits: CaptureLimits,
    private readonly keyLog: KeyLog,
  ) {
    let linkType = 0;
    session.on('globalHeader', (header) => {
      linkType = header.linkLayerType;
    });
    session.on('packet', ({ header, data }) => {
      const at = {
        seconds: header.timestampSeconds,
        nanos: header.timestampMicroseconds * 1000,
        digits: 6,
        packet: 0,
        source: this.name,
      };
      const bytes = Buffer.from(data.buffer, data.byteOffset, data.length);
      this.packets.push({ at, linkType, bytes, start: 0, end: bytes.length, wireLength: header.originalLength });
      // A session has no back-pressure of its own.
      session.stream?.pause();
      this.wake();
    });
    for (const event of ['end', 'error'] as const)
      session.on(event, (error) => {
        this.failure ??= error;
        this.ended = true;
        this.wake();
      });
  }

  async *feed(pipeline: RecordPipeline, { signal }: FeedContext): AsyncGenerator<Pause> {
    const decoder = new PacketDecoder(unwrapping(pipeline, this.keyLog), this.limits);
    signal.addEventListener('abort', () => this.wake());
    while (!signal.aborted && (this.packets.length > 0 || !this.ended)) {
      if (this.packets.length === 0)
        await new Promise<void>((resolve) => {
          this.wake = resolve;
          this.session.stream?.resume();
        });
      for (const packet of this.packets.splice(0)) decoder.packet(packet);
      yield 'read';
    }
    decoder.finish();
    if (this.failure) throw new CaptureError(`pcap-parser failed: ${causeOf(this.failure)}`);
  }
}
