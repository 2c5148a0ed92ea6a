import { microsBetween } from '../../capture/stream.ts';
import { STREAM } from '../../records/problems.ts';
import { episodeOf } from '../episode.ts';
import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';
import { STARTING_MICROS } from './support/unanswered-request.ts';

const GAPS = [STREAM.gap.code, STREAM.snapLength.code];

export interface CaptureGaps {
  readonly code: 'capture-gaps';
  /** Left out for an extract, whose holes are meant. */
  readonly missingBytes?: number;
}

export function captureGaps(): Rule<CaptureGaps> {
  const gaps = new Evidence();
  const holes = new Evidence();
  let missingBytes = 0;
  let areAllAtStart = true;
  return {
    codes: ['capture-gaps'],
    tellsOfGaps: true,
    diagnostics(record) {
      const hole = record.diagnostics.find(({ code }) => code === STREAM.leftOut.code);
      if (hole) holes.add(record, () => hole.text);
      const gap = record.diagnostics.find(({ code }) => GAPS.includes(code));
      if (!gap) return;
      gaps.add(record, () => gap.text);
      const { fromStart, captureStart = record.at } = record.connection;
      areAllAtStart &&=
        !fromStart && gap.code === STREAM.gap.code && microsBetween(captureStart, record.at) < STARTING_MICROS;
      missingBytes += record.size ?? 0;
    },
    conclude: () => [
      ...episodeOf<CaptureGaps>(
        gaps,
        areAllAtStart ? 'info' : 'warning',
        {},
        { code: 'capture-gaps', missingBytes },
        'gap || snap-length',
      ),
      ...episodeOf<CaptureGaps>(holes, 'info', {}, { code: 'capture-gaps' }, STREAM.leftOut.code),
    ],
    blindSpot: () => (gaps.count + holes.count > 0 ? { of: 'gaps' } : undefined),
  };
}
