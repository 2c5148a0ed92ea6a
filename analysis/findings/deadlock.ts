import type { Timestamp } from '../../capture/stream.ts';
import { type KeyInTarget, keyFilter } from '../../records/filter/compose.ts';
import type { LockOwner } from '../case.ts';
import { type Episode, episodeOf } from '../episode.ts';
import { Evidence } from './support/evidence.ts';
import { isAllAt, LOCK_EFFECTS } from './support/lock-effects.ts';
import type { Cycle } from './support/locks.ts';
import type { LongWait } from './support/long-wait.ts';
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

/** The cycles among the same targets. */
class Cycles {
  readonly requests = new Evidence();
  readonly figures: Deadlock = { code: 'deadlock', cycles: 0, steps: [], places: [] };

  add(cycle: Cycle, until: Timestamp): this {
    const { requests, figures } = this;
    figures.cycles++;
    for (const { attempt, lock } of cycle) {
      const owner = attempt.owner.described;
      requests.add(attempt.request, () => ({ owner })).span.cover(until);
      if (figures.cycles === 1) figures.steps.push({ owner, wanted: lock.place });
      if (figures.places.length < MOST_PLACES && !figures.places.includes(lock.place)) figures.places.push(lock.place);
    }
    return this;
  }
}

function judge({ requests, figures }: Cycles): Episode<Deadlock>[] {
  return episodeOf(
    requests,
    'error',
    { ...requests.sender, target: figures.places[0]?.target },
    { ...figures },
    [...figures.steps.map(({ wanted }) => keyFilter(wanted)), requests.recordFilter].join(' || '),
  );
}

export function deadlock(traffic: TrafficState): Rule<Deadlock> {
  const byTargets = traffic.groups(() => new Cycles());

  function newCycleOf({ record, micros }: LongWait): Cycle | undefined {
    const cycle = micros >= LEAST_MICROS ? traffic.locks.cycleOf(record) : undefined;
    return cycle?.some(({ attempt }) => attempt.isDeadlocked) ? undefined : cycle;
  }

  /** Each once, by the request that began it. */
  function unbroken(waits: readonly LongWait[]): Cycles[] {
    return waits.flatMap((wait) => {
      const cycle = newCycleOf(wait);
      const isFirst = cycle?.every(({ attempt }) => attempt.request.n >= wait.request.n);
      return cycle && isFirst ? new Cycles().add(cycle, wait.until) : [];
    });
  }

  return {
    codes: ['deadlock'],
    explains: ['open-transaction'],
    explainsAtTarget: EFFECTS,
    // A cycle may span several targets, of which the subject names one.
    accountsFor: ({ evidence: own }, { figures, evidence }) =>
      (EFFECTS.includes(figures.code) &&
        own.targets.size > 1 &&
        own.span.touches(evidence.span) &&
        own.shares('targets', evidence)) ||
      undefined,
    replaces: (own, other) => other.figures.code === 'held-up' && isAllAt(own.figures.places, own, other),
    longWait(wait) {
      const cycle = newCycleOf(wait);
      if (!cycle) return;
      const targets = new Set(cycle.map(({ lock }) => lock.place.target));
      byTargets.of([...targets].sort().join('\0'), wait.until).add(cycle, wait.until);
      for (const { attempt } of cycle) attempt.isDeadlocked = true;
    },
    conclude: ({ openWaits }) =>
      [...byTargets.by(({ figures }) => figures.cycles).map(([it]) => it), ...unbroken(openWaits)].flatMap(judge),
  };
}
