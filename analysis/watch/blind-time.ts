import { STREAM } from '../../records/problems.ts';
import type { TrafficRecord } from '../../records/record.ts';
import type { Dropped, Source } from '../../records/sources/source.ts';
import { type Episode, lastSeen } from '../episode.ts';
import type { Verdicts } from '../incidents.ts';

/** A smaller loss blinds only the connections that it hits. */
const MISSING_SHARE = 0.01;
/** A loss shows a little late, and so does its end. */
const AFTERMATH_MICROS = 3e6;

/** The time in which gridtap missed part of the traffic. Silence, or fewer calls, prove nothing then. */
export class BlindTime {
  /** The end of the latest such time, and of the latest loss of any size. */
  until = 0;
  private lossUntil = 0;
  private bytes = 0;
  private missingBytes = 0;
  private dropped: Dropped = { packets: 0, bytes: 0 };

  constructor(private readonly source: Pick<Source, 'dropped'> | undefined) {}

  see({ kind, size = 0, streamDiagnostics }: TrafficRecord): void {
    if (kind !== 'notice') this.bytes += size;
    else if (streamDiagnostics?.some(({ code }) => code === STREAM.gap.code)) this.missingBytes += size;
  }

  /** If much was lost in this second: from when on the traffic may be incomplete. */
  endSecond(now: number): { readonly from: number } | undefined {
    const before = this.dropped;
    this.dropped = { ...(this.source?.dropped ?? before) };
    const lostBytes = Math.max(this.missingBytes, this.dropped.bytes - before.bytes);
    if (this.dropped.packets > before.packets || lostBytes > MISSING_SHARE * this.bytes) this.until = now;
    if (this.until === now || lostBytes > 0) this.lossUntil = now;
    this.bytes = this.missingBytes = 0;
    return this.until === now ? { from: now - AFTERMATH_MICROS } : undefined;
  }

  /** Without the episodes that the loss could have caused. The loss itself is told apart from the findings. */
  sifted(verdicts: Verdicts): Verdicts {
    const until = verdicts.rule.tellsOfGaps ? this.lossUntil : this.until;
    const stands = (it: Episode): boolean => it.survivesGaps || lastSeen(it) > until + AFTERMATH_MICROS;
    return { ...verdicts, episodes: verdicts.episodes.filter(stands) };
  }
}
