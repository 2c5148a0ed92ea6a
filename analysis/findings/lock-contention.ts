import { microsBetween } from '../../capture/stream.ts';
import { keyFilter } from '../../records/filter/compose.ts';
import { counted, formatCount, formatMicros } from '../../records/text/quantities.ts';
import { Evidence } from './support/evidence.ts';
import type { Lock, Obstacle } from './support/locks.ts';
import type { LongWait } from './support/long-wait.ts';
import type { Rule } from './support/rule.ts';
import { keyInTarget } from './support/words.ts';

/** One wait of this length is enough. */
const LONG_MICROS = 1e6;
/** If its holder is not seen, a shorter wait for a lock may be the server's ordinary latency. */
const UNEXPLAINED_MICROS = 100_000;
/** Shorter waits and refusals count from so many on, and from this share of the attempts. */
const FEWEST = 5;
const LEAST_SHARE = 0.2;
const LEAST_TOTAL_MICROS = 500_000;
const MOST_LOCKS = 2000;

class Contention {
  readonly evidence = new Evidence();
  waits = 0;
  refusals = 0;
  totalMicros = 0;
  longestMicros = 0;
  /** Behind the longest wait, or else the first refusal. */
  hold: Obstacle['hold'];

  constructor(readonly lock: Lock) {}

  get isNotable(): boolean {
    const { waits, refusals, totalMicros, longestMicros, lock } = this;
    const isMany = (count: number): boolean => count >= FEWEST && count >= LEAST_SHARE * lock.attempts;
    return longestMicros >= LONG_MICROS || isMany(refusals) || (isMany(waits) && totalMicros >= LEAST_TOTAL_MICROS);
  }

  add(wait: LongWait, hold: Obstacle['hold'], isRefused: boolean): void {
    wait.addTo(this.evidence, () =>
      [isRefused && 'refused', hold && `held by ${hold.owner}`].filter(Boolean).join(', '),
    );
    if (isRefused) this.refusals++;
    else this.waits++;
    this.totalMicros += wait.micros;
    if (wait.micros > this.longestMicros || !this.hold) this.hold = hold ?? this.hold;
    this.evidence.culprit = this.hold?.owner.connection.conn;
    this.longestMicros = Math.max(this.longestMicros, wait.micros);
  }

  describe(): string {
    const { waits, refusals, totalMicros, longestMicros, lock, hold } = this;
    const waited =
      waits + refusals === 1
        ? formatMicros(longestMicros)
        : `up to ${formatMicros(longestMicros)}, and ${formatMicros(totalMicros)} in all`;
    const harm =
      refusals > 0
        ? `${formatCount(refusals)} of ${counted(lock.attempts, 'attempt')} failed, and callers waited ${waited}`
        : `${counted(waits, 'request')} waited ${waited}`;
    const length = hold?.until
      ? `for ${formatMicros(microsBetween(hold.since, hold.until))}`
      : 'and was not seen to let go';
    const holder = hold ? `${hold.owner} held it ${length}` : 'its holder is not in the capture';
    return `The lock of ${keyInTarget(lock.place)} is contended: ${harm}; ${holder}`;
  }
}

export function lockContention(): Rule {
  const byLock = new Map<string, Contention>();

  function makeRoom(): void {
    const ranked = [...byLock].sort(([, a], [, b]) => weightOf(b) - weightOf(a));
    for (const [identity] of ranked.slice(MOST_LOCKS / 2)) byLock.delete(identity);
  }

  return {
    codes: ['lock-contention'],
    explainsAtServer: ['errors', 'unanswered', 'hot-key', 'open-transaction', 'slow-server', 'slow-requests'],
    longWait(wait) {
      const { obstacle, record, micros } = wait;
      if (!obstacle || obstacle.attempt?.isDeadlocked) return;
      const { lock, hold } = obstacle;
      const isRefused = record.message.facts?.lockRefused === true;
      if (!hold && !isRefused && (micros < UNEXPLAINED_MICROS || wait.mayBeWarmUp)) return;
      if (byLock.size >= MOST_LOCKS) makeRoom();
      const contention = byLock.get(lock.identity) ?? new Contention(lock);
      byLock.set(lock.identity, contention);
      contention.add(wait, hold, isRefused);
    },
    conclude: () =>
      [...byLock.values()]
        .filter(({ isNotable }) => isNotable)
        .sort((a, b) => weightOf(b) - weightOf(a))
        .flatMap((contention) =>
          contention.evidence.conclude(
            'warning',
            contention.describe(),
            'Hold the lock or the transaction for less time, or spread the work over more keys.',
            contention.evidence.widened(
              keyFilter(contention.lock.place),
              ({ key }) => (key === undefined) === (contention.lock.place.key === undefined),
            ),
          ),
        ),
  };
}

function weightOf({ totalMicros, refusals }: Contention): number {
  return totalMicros + refusals * UNEXPLAINED_MICROS;
}
