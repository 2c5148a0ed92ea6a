/** Slow calls that ended together, and what was open before them and ended just before they did. */

import type { Change } from '../changes/change.ts';
import { isCall, isTimed } from '../changes/gauge.ts';
import type { CallKind, Observation } from '../changes/observation.ts';
import type { Scene } from '../changes/scene.ts';
import { groupBy, least, most, sum, surprise, weightOf } from '../numbers.ts';
import { namesIn } from './rare-events.ts';

/** A shorter wait is not looked into. A victim also waits many times longer than usual. */
const SHORTEST_WAIT_MICROS = 30_000;
const TIMES_USUAL = 10;
/** Calls end together if each ends within this of the one before: a time, or a share of its wait. */
const TOGETHER = { micros: 25_000, share: 0.03 };
/** A pile-up clears within this share of its longest wait, and as soon after the end of what held it. */
const CLEARING = { micros: 100_000, share: 0.25 };
/** Log-likelihood ratios against coming first by chance: for calls that can keep a server busy, and for plain ones. */
const BEYOND_CHANCE = { heavy: 3, plain: 7 };
/** With more of the time close to a suspect's end, victims end with it by chance. */
const MOST_NEAR_AN_END = 0.4;
/** A kind of call that has become so many times as frequent is as good as new. */
const RISEN = 3;
const LONGEST_LULL_MICROS = 60e6;
/** A transaction that is open for less, or began longer before the trouble, is not suspected of it. */
const LONG_TRANSACTION_MICROS = 2e6;

/** Calls of one kind, or transactions, and the calls that waited for them. */
export interface HoldUp {
  readonly holders: readonly Observation[];
  readonly victims: readonly Observation[];
  /** The victims failed or were slow while it was open, instead of waiting until it ended. */
  readonly change?: Change;
}

interface PileUp {
  readonly holder: Observation;
  readonly victims: readonly Observation[];
}

const startOf = ({ sample }: Observation): number => sample.start;
const endOf = ({ sample }: Observation): number => sample.end;
const isHeavy = ({ kind, sample }: Observation): boolean => !kind.isSimple && !sample.traits.isHousekeeping;
const isDelayed = ({ sample, kind }: Observation): boolean => sample.micros >= TIMES_USUAL * kind.usualMicros;

export function holdUpsIn(scene: Scene, changes: readonly Change[]): HoldUp[] {
  const long = scene.own.filter(({ sample }) => sample.micros >= SHORTEST_WAIT_MICROS);
  const transactions = long.filter(({ sample }) => sample.isTransaction);
  const waits = long.filter(
    (it) => (isTimed(it) || (isCall(it) && it.sample.outcome === 'unanswered')) && !it.sample.traits.blocks,
  );
  const piles = pilesOf(waits.filter((it) => isDelayed(it) || isHeavy(it))).flatMap(
    (pile) => behindTransaction(pile, transactions) ?? behindFirst(pile) ?? [],
  );
  const found = [...groupBy(piles, ({ holder }) => holder.kind)].flatMap(([kind, own]) =>
    spellsOf(withoutSlight(own)).flatMap((spell) =>
      isToBlame(scene, kind, spell, piles, waits) ? holdUpOf(spell) : [],
    ),
  );
  const known = new Set(found.flatMap(({ holders }) => holders));
  const others = transactions.filter((it) => !known.has(it));
  const victims = new Set(found.flatMap((it) => it.victims));
  const isExplained = ({ cases }: Change): boolean => 2 * cases.filter((it) => victims.has(it)).length > cases.length;
  const suspects = long.filter((it) => isCall(it) && isHeavy(it) && !known.has(it));
  const ofChanges = changes.flatMap(
    (change) =>
      whileOpen(change, others) ?? (isExplained(change) ? undefined : whileRunning(scene, change, suspects)) ?? [],
  );
  return [...found, ...ofChanges];
}

function pilesOf(waits: readonly Observation[]): Observation[][] {
  const piles: Observation[][] = [];
  for (const wait of waits.toSorted((a, b) => endOf(a) - endOf(b))) {
    const pile = piles.at(-1) ?? [];
    const [first, previous] = [pile[0], pile.at(-1)];
    const longest = Math.max(wait.sample.micros, first?.sample.micros ?? 0);
    const joins =
      first &&
      previous &&
      endOf(wait) - endOf(previous) <= Math.max(TOGETHER.micros, TOGETHER.share * longest) &&
      endOf(wait) - endOf(first) <= Math.max(CLEARING.micros, CLEARING.share * longest);
    if (joins) pile.push(wait);
    else piles.push([wait]);
  }
  return piles;
}

/** A transaction that was itself kept waiting asks to end only after the others are answered. */
function behindTransaction(pile: readonly Observation[], transactions: readonly Observation[]): PileUp | undefined {
  const [began, cleared] = [least(pile, startOf), least(pile, endOf)];
  const slack = Math.max(CLEARING.micros, (CLEARING.share * (cleared - began)) / 2);
  const first = pile.find((it) => startOf(it) === began) as Observation;
  const [holder] = transactions
    .filter((it) => {
      if (startOf(it) >= began || cleared - began < CLEARING.micros) return false;
      // With no end in sight, only what waited first can tie the two together.
      if (first.sample.outcome === 'unanswered')
        return (
          it.sample.outcome === 'unanswered' &&
          it.sample.conn !== first.sample.conn &&
          (first.sample.alters || sharesName(it, first))
        );
      const isOwn = pile.some((wait) => wait.sample.conn === it.sample.conn && endOf(wait) <= endOf(it));
      return it.sample.outcome !== 'unanswered' && endOf(it) <= cleared && cleared - endOf(it) <= slack && !isOwn;
    })
    .sort((a, b) => startOf(a) - startOf(b));
  return holder && { holder, victims: pile.filter((it) => startOf(it) < endOf(holder)) };
}

function behindFirst(pile: readonly Observation[]): PileUp | undefined {
  const holder = pile.reduce((first, it) => (startOf(it) < startOf(first) ? it : first));
  const victims = pile.filter((it) => it.kind !== holder.kind && isDelayed(it));
  return victims.length > 0 ? { holder, victims } : undefined;
}

/** Beside a long hold-up, a far shorter one of the same kind is more likely chance. */
function withoutSlight(piles: readonly PileUp[]): PileUp[] {
  const longest = most(piles, ({ holder }) => holder.sample.micros);
  return piles.filter(({ holder }) => holder.sample.micros * TIMES_USUAL >= longest);
}

function spellsOf(piles: readonly PileUp[]): PileUp[][] {
  const spells: PileUp[][] = [];
  for (const pile of piles) {
    const latest = spells.at(-1);
    if (latest && startOf(pile.holder) - endOf((latest.at(-1) as PileUp).holder) <= LONGEST_LULL_MICROS)
      latest.push(pile);
    else spells.push([pile]);
  }
  return spells;
}

/** In any pause some call is the first to wait. This kind must be so more often than its share of the traffic explains. */
function isToBlame(
  scene: Scene,
  kind: CallKind,
  spell: readonly PileUp[],
  piles: readonly PileUp[],
  waits: readonly Observation[],
): boolean {
  const { holders, victims } = holdUpOf(spell);
  const [start, end] = [least(holders, startOf), most(victims, endOf)];
  const isMeanwhile = (it: Observation): boolean => endOf(it) > start && startOf(it) < end;
  const shortest = least(victims, ({ sample }) => sample.micros);
  const delayed = waits.filter(
    (it) => it.kind !== kind && isMeanwhile(it) && isDelayed(it) && it.sample.micros >= shortest,
  );
  const waited = (some: readonly Observation[]): number => sum(some, ({ sample, weight }) => weight * sample.micros);
  if (2 * waited(victims) < waited(delayed)) return false;
  const ends = kind.members.filter((it) => isMeanwhile(it) && it.sample.micros >= shortest);
  if (ends.length > 1 && (2 * TOGETHER.micros * pilesOf(ends).length) / (end - start) > MOST_NEAR_AN_END) return false;
  const [first] = holders as [Observation];
  if (first.sample.isTransaction) return true;

  const calls = scene.observations.filter((it) => isCall(it) && it.sample.call.protocol === first.sample.call.protocol);
  const duration = sum(scene.steps, (step) => step.end - step.start);
  const chance = weightOf(kind.members) * (1 / weightOf(calls) + kind.usualMicros / duration);
  const rivals = piles.filter(({ holder }) => isMeanwhile(holder) && holder.sample.micros >= shortest).length;
  const evidence = surprise(
    spell.length,
    Math.max(spell.length, rivals),
    Math.min(1, chance) * Math.max(spell.length, rivals),
  );
  return isHeavy(first) ? evidence >= BEYOND_CHANCE.heavy : spell.length >= 3 && evidence >= BEYOND_CHANCE.plain;
}

function holdUpOf(spell: readonly PileUp[]): HoldUp {
  return {
    holders: [...new Set(spell.map(({ holder }) => holder))],
    victims: spell.flatMap(({ victims }) => victims).sort((a, b) => startOf(a) - startOf(b)),
  };
}

function sharesName(a: Observation, b: Observation): boolean {
  const names = namesIn(a.sample.call);
  return namesIn(b.sample.call).some((name) => names.includes(name));
}

/** A transaction that wrote what the failing calls want, and was open from before the first of them until the last. */
function whileOpen(change: Change, transactions: readonly Observation[]): HoldUp | undefined {
  const { measure, isHarmful, cases } = change;
  if (!isHarmful || !['errors', 'unanswered', 'latency'].includes(measure)) return undefined;
  const [start, lastStart] = [change.start, most(cases, ({ sample }) => sample.last)];
  const holder = transactions.findLast((it) => {
    const { micros, traits, key } = it.sample;
    if (micros < LONG_TRANSACTION_MICROS || traits.readsOnly || startOf(it) >= start || endOf(it) < lastStart)
      return false;
    const isInTheWay = (wait: Observation): boolean =>
      sharesName(it, wait) && (key === undefined || wait.sample.key === undefined || `${key}` === `${wait.sample.key}`);
    return (
      start - startOf(it) <= LONGEST_LULL_MICROS &&
      2 * cases.slice(0, 100).filter(isInTheWay).length > Math.min(100, cases.length)
    );
  });
  return holder && { holders: [holder], victims: cases, change };
}

/**
 * Long calls that were new, or far more frequent, and were under way whenever others were slow. Work that is done in
 * steps, or that only takes the processor, lets others pass slowly instead of holding them until it ends.
 */
function whileRunning(scene: Scene, change: Change, suspects: readonly Observation[]): HoldUp | undefined {
  const { measure, isHarmful, before, start, end, cases, value } = change;
  if (measure !== 'latency' || !isHarmful || before === undefined) return undefined;
  const timeBefore = sum(scene.steps.slice(0, Math.max(1, cases[0]?.step ?? 0)), (step) => step.end - step.start);
  const inputStart = scene.steps[scene.firstOwnStep]?.start ?? start;
  const meanwhile = suspects.filter((it) => endOf(it) > start && startOf(it) < end && it.sample.micros >= value);
  for (const [kind, holders] of groupBy(meanwhile, (it) => it.kind)) {
    const victims = cases.filter((it) => it.kind !== kind);
    const began = least(holders, startOf);
    const earlier = weightOf(kind.members.filter((it) => it.step < scene.firstOwnStep || startOf(it) < began));
    const isNew = (RISEN * earlier) / timeBefore <= weightOf(holders) / (end - start);
    const isBeside = (victim: Observation): boolean =>
      holders.some((it) => startOf(it) <= endOf(victim) && startOf(victim) <= endOf(it));
    const tried = victims.filter((_, index) => index % Math.ceil(victims.length / 100) === 0);
    // The input may have begun in the middle of one such call.
    const lateness = start - inputStart < CLEARING.micros ? most(holders, ({ sample }) => sample.micros) : 0;
    const isOnTime = began <= start + CLEARING.micros + lateness && start - began <= LONG_TRANSACTION_MICROS;
    if (isNew && isOnTime && 2 * victims.length > cases.length && tried.filter(isBeside).length >= 0.8 * tried.length)
      return { holders, victims, change };
  }
  return undefined;
}
