/**
 * libpcap holds a packet for up to a second. With --immediate-mode its buffer would hold only some hundred packets: a pause
 * of 0.3 s lost 31% of 100,000, where the default lost none.
 */
const OWN_CAPTURE_MARGIN_MS = 1100;
/** Another writer may hold packets for as long. What this margin lacks of that is too short to look like a stall. */
const STREAM_MARGIN_MS = 750;
/** Interfaces and processors stamp packets slightly out of order. */
const DISORDER_MICROS = 50_000;
/** After a tick as late as this we were stopped or busy, and perhaps the writer too. Both get some ticks to catch up. */
const LATE_MS = 500;
const STEADY_TICKS = 3;

export interface ReadingState {
  /** Counts the reads that were begun. */
  readonly reads: number;
  /** In microseconds since 1970. */
  readonly lastPacket: number | undefined;
  /** The writer has the rest of a packet in a buffer, and who knows what behind it. */
  readonly isMidPacket: boolean;
}

/** Tells the time on a live capture's clock up to which every packet has been read, also while none comes. */
export class LiveClock {
  /** In microseconds since 1970. */
  readUntil: number | undefined;
  /** A few ticks earlier, so that a reordered packet has had its chance however fast the input is replayed. */
  settledUntil: number | undefined;
  private earlier: (number | undefined)[] = [];
  private lastTickMs = Number.NEGATIVE_INFINITY;
  private readsThen = -1;
  private quietTicks = 0;
  private quietSinceMs = 0;

  /** `isOwnCapture`: the packets are stamped by this host as they pass. Others may be old, or another host's. */
  constructor(private readonly isOwnCapture: boolean) {}

  tick(nowMs: number, { reads, lastPacket, isMidPacket }: ReadingState): void {
    const { lastTickMs } = this;
    if (Math.abs(nowMs - lastTickMs) >= LATE_MS) this.earlier = [];
    const isSteady = this.earlier.length === STEADY_TICKS;
    this.quietTicks = reads === this.readsThen ? this.quietTicks + 1 : 0;
    if (this.quietTicks === 0) this.quietSinceMs = nowMs;
    this.lastTickMs = nowMs;
    this.readsThen = reads;

    const times = lastPacket === undefined ? [] : [lastPacket - DISORDER_MICROS];
    // The pipe has surely been polled since the previous tick, if that came from the timer while the same read waited.
    if (isSteady && this.quietTicks >= 2 && !isMidPacket) {
      if (this.isOwnCapture) times.push((lastTickMs - OWN_CAPTURE_MARGIN_MS) * 1000);
      else if (lastPacket !== undefined)
        times.push(lastPacket + (lastTickMs - this.quietSinceMs - STREAM_MARGIN_MS) * 1000);
    }
    if (times.length > 0) this.readUntil = Math.max(...times);
    this.settledUntil = isSteady ? this.earlier.shift() : undefined;
    this.earlier.push(this.readUntil);
  }
}
