import type { Analyzer } from '../../analysis/analyzer.ts';
import type { Feeding, Pause, Source } from '../../analysis/source.ts';
import type { Input } from '../../capture/input.ts';
import type { CaptureLimits } from '../../capture/limits.ts';
import type { PacketCensus } from '../../capture/network/layers.ts';
import { PacketDecoder } from '../../capture/packet-decoder.ts';
import { readPackets } from '../../capture/read-packets.ts';
import { KeyLog } from '../../capture/tls/key-log.ts';
import { TlsStage } from '../../capture/tls/tls-stage.ts';
import { ticking } from './ticking.ts';

/** So long without input, and whatever a live capture had reordered has arrived. */
const QUIET_MS = 1000;

/** Capture files or streams, read as one capture. */
export class CaptureSource implements Source {
  readonly name: string;
  readonly live: boolean;
  census: PacketCensus | undefined;
  readonly totalBytes: number;
  protected bytesRead = 0;

  constructor(
    protected readonly inputs: readonly Input[],
    protected readonly limits: CaptureLimits,
    private readonly keyLog = new KeyLog(),
  ) {
    this.name = `${inputs[0]?.name}${inputs.length > 1 ? ` and ${inputs.length - 1} more` : ''}`;
    this.live = inputs.some(({ size }) => size === undefined);
    this.totalBytes = inputs.reduce((sum, { size = 0 }) => sum + size, 0);
  }

  get progress(): number | undefined {
    return this.live ? undefined : Math.min(1, this.bytesRead / this.totalBytes);
  }

  async *feed(analyzer: Analyzer, { signal, warn }: Feeding): AsyncGenerator<Pause> {
    const decoder = new PacketDecoder(new TlsStage(analyzer, this.keyLog), this.limits);
    this.census = decoder.census;
    const progress = (bytes: number): void => {
      this.bytesRead += bytes;
    };
    const steps = readPackets(this.inputs, decoder.packetSink(this.keyLog, warn, progress), signal);
    let lastRead = Date.now();
    try {
      if (!this.live) for await (const _ of steps) yield 'read';
      else
        for await (const pause of ticking(steps)) {
          if (pause === 'tick' && Date.now() - lastRead >= QUIET_MS) decoder.settle();
          if (pause === 'tick') analyzer.tick(Date.now());
          yield pause;
          if (pause === 'read') lastRead = Date.now();
        }
    } finally {
      decoder.finish();
      analyzer.finish();
    }
  }
}
