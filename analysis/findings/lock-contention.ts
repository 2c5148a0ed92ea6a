import { microsBetween } from '../../capture/stream.ts';
import { hostOf } from '../../records/connection-info.ts';
import { type KeyInTarget, keyFilter } from '../../records/filter/compose.ts';
import type { LockOwner } from '../case.ts';
import { type Episode, episodeOf } from '../episode.ts';
import { isChange } from './support/changed.ts';
import { Contention } from './support/contention.ts';
import { isAllAt, LOCK_EFFECTS } from './support/lock-effects.ts';
import type { LongWait } from './support/long-wait.ts';
import { type Rule, WAITS } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';

/** If its holder is not seen, a shorter wait for a lock may be the server's ordinary latency. */
const UNEXPLAINED_MICROS = 100_000;
const MOST_NOTABLE = 2000;

export interface LockContention {
  readonly code: 'lock-contention';
  readonly place: KeyInTarget;
  readonly isElection: boolean;
  readonly waits: number;
  readonly refusals: number;
  readonly attempts: number;
  readonly totalMicros: number;
  readonly longestMicros: number;
  readonly holder: LockOwner | undefined;
  /** Left out if it was not seen to let go. */
  readonly heldMicros: number | undefined;
  /** How often the lock had been taken and given back before the spell. */
  readonly earlierHolds: number;
}

function judge(contention: Contention): Episode<LockContention>[] {
  const { evidence, lock, hold, isElection, waits, refusals, attempts, totalMicros, longestMicros } = contention;
  const { place } = lock;
  const holder = hold?.owner.described;
  const heldMicros = hold?.until && microsBetween(hold.since, hold.until);
  const earlierHolds = Math.max(0, contention.holdsBefore - 1);
  const counts = { waits, refusals, attempts, totalMicros, longestMicros, earlierHolds };
  return episodeOf<LockContention>(
    evidence,
    isElection ? 'info' : 'warning',
    {
      client: holder?.client && hostOf(holder.client),
      clientName: holder?.clientName,
      target: place.target,
      key: place.key,
    },
    { code: 'lock-contention', place, isElection, holder, heldMicros, ...counts },
    evidence.widened(keyFilter(place), ({ key }) => (key === undefined) === (place.key === undefined)),
  ).map((it) => ({ ...it, lastSeen: contention.lastSerious }));
}

/** The server answered nothing at all, and the holder had asked to let go long before. */
function isDueToSilence({ silence, obstacle, until, micros }: LongWait): boolean {
  const released = obstacle?.hold?.until;
  return silence !== undefined && released !== undefined && microsBetween(released, until) > micros / 2;
}

export function lockContention(traffic: TrafficState): Rule<LockContention> {
  const byLock = traffic.groups((): { spell?: Contention } => ({}));
  /** Kept apart, so that brief waits at many other locks do not push them out. */
  const notable = new Set<Contention>();
  const ranked = (): Contention[] => [...notable].sort((a, b) => b.weight - a.weight);

  return {
    codes: ['lock-contention'],
    explainsAtServer: ['open-transaction'],
    explainsAtTarget: [...LOCK_EFFECTS, 'held-up'],
    replaces(own, other) {
      const { code } = other.figures;
      const wasOtherwise = isChange(other) && other.figures.isAgainstBaseline;
      // In an election, refusals and waits at one key are how it works.
      const saysTheSame =
        code === 'held-up' ||
        WAITS.includes(code) ||
        (own.figures.isElection && LOCK_EFFECTS.includes(code) && !wasOtherwise);
      return saysTheSame && isAllAt([own.figures.place], own, other);
    },
    longWait(wait) {
      const { obstacle, record, micros } = wait;
      if (!obstacle || obstacle.attempt?.isDeadlocked) return;
      const { lock, hold } = obstacle;
      const isRefused = record.message.facts?.lockRefused === true;
      if (isDueToSilence(wait)) return;
      if (!hold && !isRefused && (micros < UNEXPLAINED_MICROS || wait.mayBeWarmUp)) return;
      const state = byLock.of(lock.identity);
      if (!state.spell?.continuesWith(wait, hold)) state.spell = new Contention(lock, hold);
      state.spell.add(wait, obstacle, isRefused);
      if (state.spell.isNotable) notable.add(state.spell);
      if (notable.size <= MOST_NOTABLE) return;
      for (const slight of ranked().slice(MOST_NOTABLE / 2)) notable.delete(slight);
      traffic.hasDroppedGroups = true;
    },
    conclude({ openWaits }) {
      const spells = new Set(ranked());
      const goingOn = new Map<string, Contention>();
      // A wait for a holder that was not seen may be a standby's, which is judged once it ends.
      for (const wait of openWaits) {
        const { obstacle } = wait;
        if (!obstacle?.hold || isDueToSilence(wait)) continue;
        const { lock, hold } = obstacle;
        const known = byLock.get(lock.identity)?.spell;
        if (!goingOn.has(lock.identity)) {
          const isSame = known?.continuesWith(wait, hold);
          if (known && isSame) spells.delete(known);
          goingOn.set(lock.identity, known && isSame ? known.copy() : new Contention(lock, hold));
        }
        goingOn.get(lock.identity)?.add(wait, obstacle, false);
      }
      return [...goingOn.values(), ...spells].filter(({ isNotable }) => isNotable).flatMap(judge);
    },
  };
}
