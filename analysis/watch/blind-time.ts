import { STREAM } from '../../records/problems.ts';
import type { TrafficRecord } from '../../records/record.ts';
import type { Dropped, Source } from '../../records/sources/source.ts';
import { type Episode, lastSeen } from '../episode.ts';
import type { Rule } from '../findings/support/rule.ts';

/** A smaller loss blinds only the connections that it hits. */
const MISSING_SHARE = 0.01;
/** A loss shows a little late, and so does its end. */
const AFTERMATH_MICROS = 3e6;

/** The time in which gridtap missed part of the traffic. Silence, or fewer calls, prove nothing then. */
export class BlindTime {
  /** The end of the latest such time, and of the latest loss of any size. */
  private until = 0;
  private since: number | undefined;
  private lossUntil = 0;
  private bytes = 0;
  private missingBytes = 0;
  private dropped: Dropped = { packets: 0, bytes: 0 };

  constructor(private readonly source: Pick<Source, 'dropped'> | undefined) {}

  see({ kind, size = 0, streamDiagnostics }: TrafficRecord): void {
    if (kind !== 'notice') this.bytes += size;
    else if (streamDiagnostics?.some(({ code }) => code === STREAM.gap.code)) this.missingBytes += size;
  }

  /** Whether much was lost in this second. */
  endSecond(now: number): boolean {
    const before = this.dropped;
    this.dropped = { ...(this.source?.dropped ?? before) };
    const lostBytes = Math.max(this.missingBytes, this.dropped.bytes - before.bytes);
    if (this.dropped.packets > before.packets || lostBytes > MISSING_SHARE * this.bytes) this.until = now;
    if (this.until === now || lostBytes > 0) this.lossUntil = now;
    this.bytes = this.missingBytes = 0;
    if (this.until === now) this.since ??= now - AFTERMATH_MICROS;
    return this.until === now;
  }

  /** Once it is over: the time in which the traffic may be incomplete. */
  takeEnded(now: number): [from: number, until: number] | undefined {
    const { since, until } = this;
    if (since === undefined || now < until + AFTERMATH_MICROS) return undefined;
    this.since = undefined;
    return [since, until];
  }

  /** The loss itself is told apart from the findings. */
  mayHaveCaused(episode: Episode, { tellsOfGaps }: Rule): boolean {
    return !episode.survivesGaps && lastSeen(episode) <= (tellsOfGaps ? this.lossUntil : this.until) + AFTERMATH_MICROS;
  }
}
