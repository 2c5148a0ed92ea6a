import { keyFilter } from '../../records/filter/compose.ts';
import { counted } from '../../records/text/quantities.ts';
import { Evidence } from './support/evidence.ts';
import type { Cycle } from './support/locks.ts';
import type { Rule } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';
import { keyInTarget } from './support/words.ts';

/** A cycle that ends sooner was broken by a timeout that is meant to. */
const LEAST_MICROS = 100_000;

function describe(cycle: Cycle): string {
  const steps = cycle.map(({ attempt, lock }, index) => {
    const held = cycle.at(index - 1)?.lock.place;
    const sameTarget = held?.target === lock.place.target && lock.place.key !== undefined;
    const wanted = sameTarget ? { ...lock.place, target: undefined } : lock.place;
    return `${attempt.owner} held ${keyInTarget(held ?? {})} and waited for ${keyInTarget(wanted)}`;
  });
  return steps.join('; ');
}

export function deadlock(traffic: TrafficState): Rule {
  const requests = new Evidence();
  let cycles = 0;
  let first: { readonly text: string; readonly filter: string } | undefined;
  return {
    codes: ['deadlock'],
    explains: ['errors', 'lock-contention', 'slow-server', 'slow-requests', 'unanswered', 'open-transaction'],
    longWait({ record, micros, until }) {
      const cycle = micros >= LEAST_MICROS ? traffic.locks.cycleOf(record) : undefined;
      if (!cycle || cycle.some(({ attempt }) => attempt.isDeadlocked)) return;
      cycles++;
      first ??= { text: describe(cycle), filter: cycle.map(({ lock }) => keyFilter(lock.place)).join(' || ') };
      for (const { attempt } of cycle) {
        attempt.isDeadlocked = true;
        requests.add(attempt.request, () => `${attempt.owner} waits`).span.cover(until);
      }
    },
    conclude: () =>
      requests.conclude(
        'error',
        `${counted(cycles, 'deadlock')}${cycles > 1 ? ', the first' : ''}: ${first?.text}`,
        'Have all code take its keys in one order, for example sorted. Until then only a timeout ends such a wait.',
        `${first?.filter} || ${requests.recordFilter}`,
      ),
  };
}
