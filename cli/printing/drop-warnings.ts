import type { Dropped, Source } from '../../records/sources/source.ts';
import { counted, formatBytes } from '../../records/text/quantities.ts';

const FIRST_PAUSE_MS = 5000;
const LONGEST_PAUSE_MS = 600_000;

/** Says that a live source has lost more: at once, and then ever more rarely while the loss goes on. */
export class DropWarnings {
  private said: Dropped = { packets: 0, bytes: 0 };
  private saidAt = Number.NEGATIVE_INFINITY;
  private pauseMs = 0;

  constructor(
    private readonly source: Pick<Source, 'dropped'>,
    private readonly warn: (text: string) => void,
  ) {}

  check(nowMs: number): void {
    const sinceMs = nowMs - this.saidAt;
    if (sinceMs < this.pauseMs || !this.sayRest()) return;
    this.pauseMs = sinceMs > 2 * LONGEST_PAUSE_MS ? FIRST_PAUSE_MS : Math.min(2 * this.pauseMs, LONGEST_PAUSE_MS);
    this.saidAt = nowMs;
  }

  /** Gives whether there was news. */
  sayRest(): boolean {
    const { packets, bytes } = this.source.dropped ?? this.said;
    if (packets === this.said.packets && bytes === this.said.bytes) return false;
    this.said = { packets, bytes };
    const amounts = [packets > 0 && counted(packets, 'packet'), bytes > 0 && `${formatBytes(bytes)} of traffic`];
    this.warn(`dropped so far: ${amounts.filter(Boolean).join(', ')}; the figures lack what was dropped`);
    return true;
  }
}
