import type { Episode, Figures } from '../../episode.ts';
import { FAILURES, RATES, type Rule, SYMPTOMS, WAITS } from './rule.ts';

/** Clients take a moment to move their calls. */
const MOVING_MICROS = 5e6;

/** What follows anywhere in a cluster when partitions change hands. */
export const UPHEAVAL = [...WAITS, ...FAILURES, ...RATES, 'misses', 'backup-ack-missing'];

/** How a departure bears on other findings, whoever tells of it. */
export const DEPARTURE = {
  isSeenLate: true,
  isJudgedByEffects: true,
  explains: [...UPHEAVAL, 'migration'],
  explainsAtServer: ['connect-failed', ...SYMPTOMS],
  // That calls go elsewhere is what an orderly departure is meant to bring about.
  replaces: (own: Episode, { figures, subject, evidence }: Episode): boolean =>
    own.severity === 'info' &&
    RATES.includes(figures.code) &&
    subject.server !== undefined &&
    own.evidence.span.touches(evidence.span, MOVING_MICROS),
} satisfies Partial<Rule<Figures>>;
