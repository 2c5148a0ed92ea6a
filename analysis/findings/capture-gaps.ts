import { STREAM } from '../../records/problems.ts';
import { formatBytes } from '../../records/text/quantities.ts';
import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';

const GAPS = [STREAM.gap.code, STREAM.snapLength.code];

export function captureGaps(): Rule {
  const gaps = new Evidence();
  const holes = new Evidence();
  let missingBytes = 0;
  return {
    codes: ['capture-gaps'],
    diagnostics(record) {
      const hole = record.diagnostics.find(({ code }) => code === STREAM.leftOut.code);
      if (hole) holes.add(record, () => hole.text);
      const gap = record.diagnostics.find(({ code }) => GAPS.includes(code));
      if (!gap) return;
      gaps.add(record, () => gap.text);
      missingBytes += record.size ?? 0;
    },
    conclude: () => [
      ...gaps.conclude(
        'warning',
        `${formatBytes(missingBytes)} of the traffic with ${gaps.server} are missing in ${gaps.counted('gap')}, so counts are too low`,
        'Capture again with "tcpdump -s 0 -B 65536" and a narrow capture filter.',
        'gap || snap-length',
      ),
      ...holes.conclude(
        'info',
        'This file is an extract, so its counts and findings are not those of the whole traffic',
        'Run the report on the capture that it was taken from.',
        STREAM.leftOut.code,
      ),
    ],
    blindSpot: () => (gaps.count + holes.count > 0 ? { of: 'gaps' } : undefined),
  };
}
