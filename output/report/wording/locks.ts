import type { LockOwner } from '../../../analysis/case.ts';
import type { Deadlock } from '../../../analysis/findings/deadlock.ts';
import type { LockContention } from '../../../analysis/findings/lock-contention.ts';
import { counted, formatCount, formatMicros } from '../../../records/text/quantities.ts';
import { keyInTarget, withName } from './phrases.ts';
import type { Wording } from './wording.ts';

function nameOf({ kind, id, client, clientName, conn }: LockOwner): string {
  return `${kind} ${id} of ${withName(client ?? `connection ${conn}`, clientName)}`;
}

const deadlock: Wording<Deadlock> = {
  codes: ['deadlock'],
  words({ figures: { cycles, steps } }) {
    const told = steps.map(({ owner, wanted }, index) => {
      const held = steps.at(index - 1)?.wanted ?? {};
      const isSameTarget = held.target === wanted.target && wanted.key !== undefined;
      return `${nameOf(owner)} held ${keyInTarget(held)} and waited for ${keyInTarget(isSameTarget ? { ...wanted, target: undefined } : wanted)}`;
    });
    return {
      text: `${counted(cycles, 'deadlock')}${cycles > 1 ? ', the first' : ''}: ${told.join('; ')}`,
      next: 'Have all code take its keys in one order, for example sorted. Until then only a timeout ends such a wait.',
    };
  },
  detail: ({ owner }) => owner && `${nameOf(owner)} waits`,
};

function harmOf({ waits, refusals, attempts, totalMicros, longestMicros }: LockContention): string {
  const waited =
    waits + refusals === 1
      ? formatMicros(longestMicros)
      : `up to ${formatMicros(longestMicros)}, and ${formatMicros(totalMicros)} in all`;
  return refusals > 0
    ? `${formatCount(refusals)} of ${counted(attempts, 'attempt')} failed, and callers waited ${waited}`
    : `${counted(waits, 'request')} waited ${waited}`;
}

const lockContention: Wording<LockContention> = {
  codes: ['lock-contention'],
  words({ figures }) {
    const { place, isElection, refusals, holder, heldMicros, earlierHolds } = figures;
    const length = heldMicros === undefined ? 'and was not seen to let go' : `for ${formatMicros(heldMicros)}`;
    const hold = holder ? `${nameOf(holder)} held it ${length}` : 'its holder is not in the capture';
    if (isElection)
      return {
        text: `The lock of ${keyInTarget(place)} stays with one owner, as in a leader election: ${counted(refusals, 'attempt')} failed; ${hold}`,
        next: 'If it elects a leader, nothing is wrong. Otherwise its holder has failed to release it.',
      };
    const isStuck = holder !== undefined && heldMicros === undefined;
    const past =
      isStuck && earlierHolds > 0 ? `, though it had been released ${counted(earlierHolds, 'time')} before` : '';
    return {
      text: `The lock of ${keyInTarget(place)} is contended: ${harmOf(figures)}; ${hold}${past}`,
      next: isStuck
        ? 'Find out what its holder is doing. Release a lock on every path, and give it a lease or the transaction a timeout.'
        : 'Hold the lock or the transaction for less time, or spread the work over more keys.',
    };
  },
  detail({ role, owner, micros = 0, text }) {
    const obstacle = [role === 'refused' && role, owner && `held by ${nameOf(owner)}`].filter(Boolean).join(', ');
    const outcome = role === 'unanswered' ? `no reply in ${formatMicros(micros)}` : text;
    return [obstacle, outcome].filter(Boolean).join('; ') || undefined;
  },
};

export const LOCKS = [deadlock, lockContention];
