import { Collector } from '../../analysis/collector.ts';
import { reportOf } from '../../output/report/report.ts';
import { DEFAULT_LIMITS } from '../../records/limits.ts';
import { scratchFile } from './cli.ts';
import { runCapture } from './decode.ts';

/** The report on a capture, given by its path or its bytes. */
export async function reportOn(capture, changedLimits = {}) {
  const limits = { ...DEFAULT_LIMITS, ...changedLimits };
  const collector = new Collector(limits);
  const path = typeof capture === 'string' ? capture : scratchFile('a.pcap', capture);
  return reportOf(collector.analyse(await runCapture(path, collector, limits)));
}
