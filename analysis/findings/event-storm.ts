import { allOf, equals } from '../../records/filter/compose.ts';
import type { Change } from '../changes/change.ts';
import { chartOf } from '../changes/chart.ts';
import { rateChanges } from '../changes/rates.ts';
import { type Episode, episodeOf } from '../episode.ts';
import { beginTogether } from './support/changed.ts';
import { Evidence } from './support/evidence.ts';
import { RATES, type Rule, type Totals, WAITS } from './support/rule.ts';
import { evidenceOf, only, spreadOf } from './support/sampled.ts';
import type { TrafficState } from './support/traffic-state.ts';

/** Events that have always been so many are a storm from this many keys on, and so many times the keys read. */
const FEWEST_KEYS = 1000;
const TIMES_READS = 10;

export interface EventStorm {
  readonly code: 'event-storm';
  readonly target: string | undefined;
  readonly invalidates: boolean;
  /** Their rates, if they became more. */
  readonly rise?: { readonly before: number; readonly after: number };
  /** Otherwise the keys that they told of, and those that were read. */
  readonly keys?: number;
  readonly reads?: number;
}

class Events {
  readonly evidence = new Evidence();
  keys = 0;
  invalidates = false;
  /** Keys that bulk gets returned. Single gets are counted by the report. */
  bulkReads = 0;
}

const filterFor = (target: string | undefined): string =>
  allOf('kind == event', target !== undefined && equals('target', target));

export function eventStorm(traffic: TrafficState): Rule<EventStorm> {
  const byTarget = traffic.groups(() => new Events());

  function throughout(target: string | undefined, events: Events, lookups: number): Episode<EventStorm>[] {
    const { evidence, keys, invalidates } = events;
    const reads = lookups + events.bulkReads;
    if (keys < FEWEST_KEYS || keys < TIMES_READS * reads) return [];
    const figures = { code: 'event-storm', target, invalidates, keys, reads } as const;
    // A listener may be there for the events, but a near cache that is emptied this often only costs.
    return episodeOf(evidence, invalidates ? 'warning' : 'info', { target }, figures, filterFor(target));
  }

  function risen(change: Change, { scene, axis }: Totals): Episode<EventStorm>[] {
    const { cases, start, end, before = 0, value: after } = change;
    if (after <= before) return [];
    const target = only(spreadOf(cases).target);
    const events = byTarget.get(target);
    const invalidates = events?.invalidates ?? false;
    const figures = { code: 'event-storm', target, invalidates, rise: { before, after } } as const;
    const severity = invalidates && (events?.keys ?? 0) >= FEWEST_KEYS ? 'warning' : 'info';
    const chart = axis && chartOf(scene, change, axis);
    const episodes = episodeOf(evidenceOf(cases, start, end), severity, { target }, figures, filterFor(target));
    return episodes.map((it) => ({ ...it, chart }));
  }

  return {
    codes: ['event-storm'],
    knowsOnset: true,
    isJudgedByEffects: true,
    accountsFor: (own, effect) =>
      [...WAITS, ...RATES].includes(effect.figures.code) &&
      effect.figures.code !== 'rate-rise' &&
      own.figures.rise !== undefined &&
      beginTogether(own, effect),
    event(record) {
      const { key, facts } = record.message;
      if (facts?.acknowledges || (key === undefined && !facts?.eventKeys)) return;
      const events = byTarget.of(record.target);
      const count = facts?.eventKeys ?? 1;
      events.keys += count;
      events.invalidates ||= facts?.invalidates === true;
      events.evidence.add(record, () => ({ count }));
    },
    facts({ kind, target, message: { facts } }) {
      if (kind === 'response' && facts?.entries) byTarget.of(target).bulkReads += facts.entries.length;
    },
    readsTotals: true,
    conclude(totals) {
      const changes = rateChanges(totals.scene, ({ sample }) => sample.outcome === 'event');
      const rises = changes.flatMap((change) => risen(change, totals));
      const steady = byTarget
        .by(({ keys }) => keys)
        .filter(([, target]) => !rises.some(({ subject }) => subject.target === target))
        .flatMap(([events, target]) => throughout(target, events, totals.lookups(target)));
      return [...rises, ...steady];
    },
  };
}
