import { setTimeout as sleep } from 'node:timers/promises';
import { CaptureError } from '../../capture/capture-error.ts';
import { readPackets } from '../../capture/container/read-packets.ts';
import type { Input } from '../../capture/input/input.ts';
import { WindDown } from '../../capture/input/wind-down.ts';
import type { CaptureLimits } from '../../capture/limits.ts';
import type { PacketCensus } from '../../capture/network/census.ts';
import { PacketDecoder } from '../../capture/packet-decoder.ts';
import { epochMicros } from '../../capture/stream.ts';
import { KeyLog } from '../../capture/tls/key-log.ts';
import { SecretWait } from '../../capture/tls/secret-wait.ts';
import { unwrapping } from '../../capture/unwrap.ts';
import type { RecordPipeline } from '../pipeline.ts';
import { LiveClock } from './live-clock.ts';
import type { CaptureFiles, Dropped, FeedContext, PacketObserver, Pause, Source } from './source.ts';
import { withTimerTicks } from './timer-ticks.ts';

/** So long without input, and whatever a live capture had reordered has arrived. */
const QUIET_MS = 1000;
const LOOK_AGAIN_MS = 100;

/** Capture files or streams, read as one capture. */
export class CaptureSource implements Source {
  readonly name: string;
  readonly live: boolean;
  census: PacketCensus | undefined;
  fedUntil: number | undefined;
  protected bytesRead = 0;
  private decoder: PacketDecoder | undefined;
  private reads = 0;
  private isMidPacket = false;
  protected observer: PacketObserver | undefined;
  private readonly totalBytes: number;

  constructor(
    protected readonly inputs: readonly Input[],
    protected readonly limits: CaptureLimits,
    private readonly keyLog = new KeyLog(),
  ) {
    this.name = `${inputs[0]?.name}${inputs.length > 1 ? ` and ${inputs.length - 1} more` : ''}`;
    this.live = inputs.some(({ size }) => size === undefined);
    this.totalBytes = inputs.reduce((sum, { size = 0 }) => sum + size, 0);
  }

  get files(): CaptureFiles | undefined {
    return this.live ? undefined : { inputs: this.inputs, keyLog: this.keyLog };
  }

  get dropped(): Dropped {
    const { droppedPackets = 0, missedBytes } = this.decoder ?? {};
    // dumpcap tells of the same packets in both ways.
    return { packets: Math.max(droppedPackets, this.inputs[0]?.droppedPackets?.() ?? 0), bytes: 0, missedBytes };
  }

  get progress(): number | undefined {
    return this.live ? undefined : Math.min(1, this.bytesRead / this.totalBytes);
  }

  observePackets(observer: PacketObserver): void {
    this.observer = observer;
  }

  async *feed(pipeline: RecordPipeline, context: FeedContext): AsyncGenerator<Pause> {
    const { keyLog } = this;
    const wait = new SecretWait(keyLog);
    const tls = unwrapping(
      this.observer?.streams(pipeline) ?? pipeline,
      keyLog,
      this.live && keyLog.mayGrow ? wait : undefined,
    );
    const decoder = new PacketDecoder(tls, this.limits, this.observer);
    this.census = decoder.census;
    this.decoder = decoder;
    try {
      if (!this.live) for await (const _ of this.read(decoder, context)) yield 'read';
      else
        for await (const pause of this.readLive(decoder, wait, context)) {
          if (pause === 'tick') wait.lookAgain();
          yield pause;
        }
      decoder.flush();
      this.fedUntil = wait.timePassed(epochMicros(decoder.lastPacket));
      context.tellTime?.();
    } finally {
      decoder.finish();
      wait.finish();
    }
  }

  private async *read(decoder: PacketDecoder, { signal, warn }: FeedContext): AsyncGenerator<void> {
    const progress = (bytes: number): void => {
      this.bytesRead += bytes;
    };
    for await (const isMidPacket of readPackets(this.inputs, decoder.packetSink(this.keyLog, warn, progress), signal)) {
      this.isMidPacket = isMidPacket;
      yield;
      this.reads++;
    }
  }

  private async *readLive(
    decoder: PacketDecoder,
    wait: SecretWait,
    { signal, warn }: FeedContext,
  ): AsyncGenerator<Pause> {
    const windDown = new WindDown(this.inputs, signal, warn);
    const clock = new LiveClock(this.inputs.every(({ droppedPackets }) => droppedPackets));
    let lastRead = Date.now();
    let bytesThen = 0;
    try {
      for await (const pause of withTimerTicks(this.read(decoder, { signal: windDown.signal, warn }))) {
        // Input may have come while a slow reader of the output kept us.
        const quietMs = this.bytesRead === bytesThen ? Date.now() - lastRead : 0;
        if (pause === 'tick' && quietMs >= QUIET_MS) decoder.settle();
        if (pause === 'tick') windDown.tick(quietMs, decoder.lastPacket);
        if (pause === 'tick') this.keepTime(clock, decoder, wait);
        if (pause === 'read') bytesThen = this.bytesRead;
        yield pause;
        if (pause === 'read') lastRead = Date.now();
      }
    } catch (error) {
      // A writer that was interrupted before it wrote anything has done nothing wrong.
      if (!(error instanceof CaptureError && windDown.hasBegun && this.bytesRead === 0)) throw error;
    } finally {
      windDown.close();
    }
    // The last packets' secrets get their time too.
    while (!wait.isEmpty && !signal.aborted) yield await sleep(LOOK_AGAIN_MS, 'tick' as const);
  }

  private keepTime(clock: LiveClock, decoder: PacketDecoder, wait: SecretWait): void {
    const { reads, isMidPacket } = this;
    clock.tick(Date.now(), { reads, isMidPacket, lastPacket: epochMicros(decoder.lastPacket) });
    if (clock.settledUntil !== undefined) decoder.timePassed(clock.settledUntil);
    this.fedUntil = wait.timePassed(clock.readUntil);
  }
}
