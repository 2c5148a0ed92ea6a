/** The changes of one measure: the strongest first, and then whatever that leaves unexplained. */

import { weightOf } from '../numbers.ts';
import type { Change } from './change.ts';
import { Comparison, type Reference } from './comparison.ts';
import type { Gauge, Judgement } from './measures.ts';
import { Scan } from './scan.ts';
import type { Scene } from './scene.ts';

/** For each test of a measure. */
const MOST_ROUNDS = 8;
const FEWEST_RECURRENCES = 3;

export function changesOf(scene: Scene, gauge: Gauge): Change[] {
  const scans = gauge.tests.map((test) => new Scan(scene, test));
  const rounds = scans.map(() => MOST_ROUNDS);
  let changes: Change[] = [];
  for (;;) {
    const scores = scans.map((scan, index) => (rounds[index] ? (scan.best?.score ?? 0) : 0));
    const index = scores.indexOf(Math.max(...scores));
    const scan = scans[index];
    if (!scan?.best || !rounds[index]) return changes;
    rounds[index]--;
    const excess = scan.best;
    const found = new Comparison(scene, excess, scan.test, gauge.quantity ?? (() => 0));
    const judgement = gauge.judge(found);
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
  const { group, start, end, bad, count, during, moments } = found;
  const { isHarmful, past, later, others } = judgement;
  const valueIn = ({ typical, share }: Pick<Reference, 'typical' | 'share'>): number => (quantity ? typical : share);
  return {
    ...{ measure, group, start, end, isHarmful, count, cases: bad },
    all: Math.max(count, weightOf(during)),
    recurs: moments >= FEWEST_RECURRENCES,
    value: valueIn(found),
    before: past && valueIn(past),
    after: later && valueIn(later),
    others: others && { value: valueIn(others), observations: others.observations },
  };
}
