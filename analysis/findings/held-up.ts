import { type HoldUp, holdUpsIn } from '../causes/pile-ups.ts';
import type { Change, Measure } from '../changes/change.ts';
import type { Observation } from '../changes/observation.ts';
import { type Episode, episodeOf } from '../episode.ts';
import { least, median, most, weightOf } from '../numbers.ts';
import type { Call, Sample } from '../windows/sample.ts';
import { FAILURES, RATES, type Rule, SYMPTOMS, WAITS } from './support/rule.ts';
import { evidenceOf, filterFor, only, type Spread, spreadOf } from './support/sampled.ts';

/** A wait of this length does harm by itself. Shorter ones do if they make up this share of a harmful change. */
const LONG_MICROS = 1e6;
const LEAST_SHARE_OF_CHANGE = 0.3;
const SLACK_MICROS = 1e6;

export interface HeldUp {
  readonly code: 'held-up';
  readonly holders: Spread;
  readonly isTransaction: boolean;
  readonly times: number;
  readonly holderMicros: number;
  readonly hasEnded: boolean;
  readonly victims: Spread;
  readonly victimCount: number;
  readonly longestMicros: number;
  /** What became of the victims if they did not merely wait until it ended. */
  readonly fate: Measure | undefined;
  /** The first to wait, if it alters the cluster, so that the others waited for it in turn. */
  readonly firstWaiter: Call | undefined;
}

function didHarm({ holders, victims, change }: HoldUp, changes: readonly Change[]): boolean {
  const involved = new Set([...holders, ...victims]);
  const isPartOf = ({ isHarmful, cases, count }: Change): boolean =>
    isHarmful && weightOf(cases.filter((it) => involved.has(it))) >= LEAST_SHARE_OF_CHANGE * count;
  return (
    change !== undefined ||
    most(victims, ({ sample }) => sample.micros) >= LONG_MICROS ||
    (weightOf(victims) >= 3 && changes.some(isPartOf))
  );
}

function judge({ holders, victims, change }: HoldUp): Episode<HeldUp>[] {
  const [{ sample: holder }, { sample: first }] = [holders[0] as Observation, victims[0] as Observation];
  const [own, suffering] = [spreadOf(holders), spreadOf(victims)];
  const subject = {
    ...{ client: only(own.client), clientName: only(own.clientName) },
    ...{ op: only(own.op), target: only(own.target), statement: only(own.statement) },
    key: own.key?.key,
  };
  const startOf = ({ sample }: { readonly sample: Sample }): number => sample.first;
  const start = least(holder.isTransaction ? victims : holders, startOf);
  const end = most(victims, ({ sample }) => sample.until);
  const evidence = evidenceOf([...holders.slice(0, 2), ...victims], start, end);
  evidence.culprit = holder.conn;
  const ofHolders = filterFor({ ...subject, keyType: own.key?.keyType });
  return episodeOf<HeldUp>(
    evidence,
    'warning',
    subject,
    {
      code: 'held-up',
      holders: own,
      isTransaction: holder.isTransaction,
      times: weightOf(holders),
      holderMicros: median(holders, ({ sample }) => sample.micros),
      hasEnded: holder.outcome !== 'unanswered',
      victims: suffering,
      victimCount: weightOf(victims),
      longestMicros: most(victims, ({ sample }) => sample.micros),
      fate: change?.measure ?? (first.outcome === 'unanswered' ? 'unanswered' : undefined),
      firstWaiter: first.alters && holder.isTransaction ? first.call : undefined,
    },
    [ofHolders, evidence.recordFilter].filter(Boolean).join(' || '),
  ).map((it) => ({ ...it, leftBaselineAt: start }));
}

/** A long call or transaction that others waited for. They are its victims, and the server did not pause. */
export function heldUp(): Rule<HeldUp> {
  return {
    codes: ['held-up'],
    explains: [...WAITS, ...FAILURES, ...RATES, ...SYMPTOMS, 'held-up', 'backup-ack-missing', 'large-result'],
    isSeenLate: true,
    leadMicros: 5e6,
    replaces({ evidence, figures, subject }, { figures: { code }, evidence: other }) {
      if (code === 'open-transaction')
        return figures.isTransaction && other.count === 1 && other.onlyClient === subject.client;
      return code === 'server-stalled' && evidence.span.holds(other.span, SLACK_MICROS);
    },
    readsTotals: true,
    conclude: ({ scene, changes }) =>
      holdUpsIn(scene, changes)
        .filter((it) => didHarm(it, changes))
        .sort((a, b) => weightOf(b.victims) - weightOf(a.victims))
        .flatMap(judge),
  };
}
