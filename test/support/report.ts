import { Collector } from '../../analysis/collector.ts';
import { fileInput } from '../../capture/input/input.ts';
import { PROTOCOLS } from '../../dissectors/registry.ts';
import { DEFAULT_LIMITS } from '../../records/limits.ts';
import { RecordPipeline } from '../../records/pipeline.ts';
import { CaptureSource } from '../../records/sources/capture-source.ts';
import { scratchFile } from './cli.ts';
import { all } from './decode.ts';

/** The report on a capture, given by its path or its bytes. */
export async function reportOn(capture, changedLimits = {}) {
  const limits = { ...DEFAULT_LIMITS, ...changedLimits };
  const collector = new Collector(limits);
  const source = new CaptureSource(
    [fileInput(typeof capture === 'string' ? capture : scratchFile('a.pcap', capture))],
    limits,
  );
  await all(
    source.feed(new RecordPipeline({ limits, protocols: PROTOCOLS }, collector), {
      signal: new AbortController().signal,
      warn() {},
    }),
  );
  return collector.report(source.census);
}
