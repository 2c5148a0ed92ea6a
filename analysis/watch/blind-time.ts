import { STREAM } from '../../records/problems.ts';
import type { TrafficRecord } from '../../records/record.ts';
import type { Source } from '../../records/sources/source.ts';
import { type Episode, lastSeen } from '../episode.ts';
import type { Verdicts } from '../incidents.ts';

/** A smaller loss blinds only the connections that it hits. */
const MISSING_SHARE = 0.01;
/** A loss shows a little late, and so does its end. */
const AFTERMATH_MICROS = 3e6;

/** The time in which gridtap missed part of the traffic. Silence, or fewer calls, prove nothing then. */
export class BlindTime {
  /** The end of the latest such time. */
  private until = 0;
  private bytes = 0;
  private missingBytes = 0;
  private dropped = 0;

  constructor(private readonly source: Pick<Source, 'dropped'> | undefined) {}

  see({ kind, size = 0, streamDiagnostics }: TrafficRecord): void {
    if (kind !== 'notice') this.bytes += size;
    else if (streamDiagnostics?.some(({ code }) => code === STREAM.gap.code)) this.missingBytes += size;
  }

  /** If something was lost in this second: from when on the traffic may be incomplete. */
  endSecond(now: number): { readonly from: number } | undefined {
    const { packets = 0, bytes = 0 } = this.source?.dropped ?? {};
    if (packets + bytes > this.dropped || this.missingBytes > MISSING_SHARE * this.bytes) this.until = now;
    this.dropped = packets + bytes;
    this.bytes = this.missingBytes = 0;
    return this.until === now ? { from: now - AFTERMATH_MICROS } : undefined;
  }

  /** Without the episodes that the loss could have caused. */
  sifted(verdicts: Verdicts): Verdicts {
    const stands = (it: Episode): boolean => it.survivesGaps || lastSeen(it) > this.until + AFTERMATH_MICROS;
    return { ...verdicts, episodes: verdicts.episodes.filter(stands) };
  }
}
