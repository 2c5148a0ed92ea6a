import { type KeyInTarget, keyFilter } from '../../records/filter/compose.ts';
import type { LockOwner } from '../case.ts';
import { episodeOf } from '../episode.ts';
import { Evidence } from './support/evidence.ts';
import { isAllAt, LOCK_EFFECTS } from './support/lock-effects.ts';
import type { Rule } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';

/** A cycle that ends sooner was broken by a timeout that is meant to. */
const LEAST_MICROS = 100_000;
const MOST_PLACES = 100;
const EFFECTS = [...LOCK_EFFECTS, 'lock-contention'];

export interface Deadlock {
  readonly code: 'deadlock';
  cycles: number;
  /** In the first cycle, who waited for which lock. The next one holds it. */
  readonly steps: { readonly owner: LockOwner; readonly wanted: KeyInTarget }[];
  /** The locks of all cycles. */
  readonly places: KeyInTarget[];
}

export function deadlock(traffic: TrafficState): Rule<Deadlock> {
  const byTargets = traffic.groups((): { requests: Evidence; figures: Deadlock } => ({
    requests: new Evidence(),
    figures: { code: 'deadlock', cycles: 0, steps: [], places: [] },
  }));
  return {
    codes: ['deadlock'],
    explains: ['open-transaction'],
    explainsAtTarget: EFFECTS,
    // A cycle may span several targets, of which the subject names one.
    accountsFor: ({ evidence: { span, targets } }, { figures, evidence }) =>
      (EFFECTS.includes(figures.code) &&
        targets.size > 1 &&
        span.touches(evidence.span) &&
        [...targets].some((it) => evidence.targets.has(it))) ||
      undefined,
    replaces: (own, other) => other.figures.code === 'held-up' && isAllAt(own.figures.places, own, other),
    longWait({ record, micros, until }) {
      const cycle = micros >= LEAST_MICROS ? traffic.locks.cycleOf(record) : undefined;
      if (!cycle || cycle.some(({ attempt }) => attempt.isDeadlocked)) return;
      const targets = new Set(cycle.map(({ lock }) => lock.place.target));
      const { requests, figures } = byTargets.of([...targets].sort().join('\0'), until);
      figures.cycles++;
      for (const { attempt, lock } of cycle) {
        const owner = attempt.owner.described;
        attempt.isDeadlocked = true;
        requests.add(attempt.request, () => ({ owner })).span.cover(until);
        if (figures.cycles === 1) figures.steps.push({ owner, wanted: lock.place });
        if (figures.places.length < MOST_PLACES && !figures.places.includes(lock.place))
          figures.places.push(lock.place);
      }
    },
    conclude: () =>
      byTargets
        .by(({ figures }) => figures.cycles)
        .flatMap(([{ requests, figures }]) =>
          episodeOf(
            requests,
            'error',
            { client: requests.onlyClient, target: figures.places[0]?.target },
            { ...figures },
            [...figures.steps.map(({ wanted }) => keyFilter(wanted)), requests.recordFilter].join(' || '),
          ),
        ),
  };
}
