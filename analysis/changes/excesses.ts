/** The changes of one measure: the strongest first, and then whatever that leaves unexplained. */

import { weightOf } from '../numbers.ts';
import type { Change } from './change.ts';
import { Comparison, type Reference } from './comparison.ts';
import { type Gauge, isUnlikely, type Judgement } from './gauge.ts';
import { Scan } from './scan.ts';
import type { Scene } from './scene.ts';

/** For each test of a measure. */
const MOST_ROUNDS = 9;
/** A round that finds only noise counts for so many, since what is left is weaker still. */
const COST_OF_NOISE = 3;
const FEWEST_RECURRENCES = 3;

export function changesOf(scene: Scene, gauge: Gauge): Change[] {
  const scans = gauge.tests.map((test) => new Scan(scene, test));
  const rounds = scans.map(() => MOST_ROUNDS);
  let changes: Change[] = [];
  for (;;) {
    const scores = scans.map((scan, index) => ((rounds[index] as number) > 0 ? (scan.best?.score ?? 0) : 0));
    const index = scores.indexOf(Math.max(...scores));
    const scan = scans[index];
    if (!scores[index] || !scan?.best) return changes;
    const excess = scan.best;
    if (!scan.test.isFloor && !isUnlikely({ excess })) {
      rounds[index] = 0;
      continue;
    }
    const found = new Comparison(scene, excess, scan, gauge.quantity ?? (() => 0));
    const judgement = gauge.judge(found);
    rounds[index] = (rounds[index] as number) - (judgement || scan.test.isFloor ? 1 : COST_OF_NOISE);
    // What is harmless may hide something graver, which a stricter test can still find.
    for (const other of judgement?.isHarmful ? scans : scans.slice(0, index + 1))
      for (const span of [excess, { ...excess, ...found.steps }]) other.setAside(span);
    // Against a baseline, what was bad there too is no change.
    if (!judgement || (scene.firstOwnStep > 0 && found.past && !judgement.past)) continue;
    const change = changeOf(gauge, found, judgement);
    if (change.isHarmful) changes = changes.filter((known) => known.isHarmful || !isMostlyIn(known, change));
    if (!changes.some((known) => known.isHarmful >= change.isHarmful && isMostlyIn(change, known)))
      changes.push(change);
  }
}

function isMostlyIn({ cases, count }: Change, other: Change): boolean {
  const known = new Set(other.cases);
  return 2 * weightOf(cases.filter((it) => known.has(it))) >= count;
}

function changeOf({ measure, quantity }: Gauge, found: Comparison, judgement: Judgement): Change {
  const { group, start, end, bad, count, all, moments } = found;
  const { isHarmful, past, later, others } = judgement;
  const valueIn = ({ typical, share }: Pick<Reference, 'typical' | 'share'>): number => (quantity ? typical : share);
  return {
    ...{ measure, group, start, end, isHarmful, count, cases: bad },
    all,
    recurs: moments >= FEWEST_RECURRENCES,
    value: valueIn(found),
    before: past && valueIn(past),
    after: later && valueIn(later),
    others: others && { value: valueIn(others), observations: others.observations },
  };
}
