import { STREAM } from '../../records/problems.ts';
import { formatBytes } from '../../records/text/quantities.ts';
import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';

const GAPS = [STREAM.gap.code, STREAM.snapLength.code];

export function captureGaps(): Rule {
  const gaps = new Evidence();
  let missingBytes = 0;
  return {
    code: 'capture-gaps',
    diagnostics({ n, connection, diagnostics, size = 0 }) {
      if (!diagnostics.some(({ code }) => GAPS.includes(code))) return;
      gaps.add(n, connection.conn);
      missingBytes += size;
    },
    conclude: () =>
      gaps.conclude(
        'warning',
        `${formatBytes(missingBytes)} are missing in ${gaps.counted('gap')}, so counts are too low`,
        'Capture again with "tcpdump -s 0 -B 65536" and a narrow capture filter.',
        'gap || snap-length',
      ),
  };
}
