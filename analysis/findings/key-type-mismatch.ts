import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import type { Value } from '../../dissectors/engine/value.ts';
import { apparentType } from '../../dissectors/engine/value-types.ts';
import { allOf, equals } from '../../records/filter/compose.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { type Case, caseOf } from '../case.ts';
import { episodeOf } from '../episode.ts';
import { Evidence } from './support/evidence.ts';
import { FORGETS_NOTHING, type Rule } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';

const FEWEST_MISSES = 3;
/** While a target shows only one type, this many of its keys are remembered in case a second comes. */
const SAMPLE = 1000;
const MOST_KEYS = 20_000;
const LONGEST_KEY = 100;
const MOST_TYPES = 4;

export interface KeyTypeMismatch {
  readonly code: 'key-type-mismatch';
  /** The type under which the keys that missed were written or found. */
  readonly presentAs: string;
}

/** What was seen of the keys that are written alike. */
interface Sightings {
  /** The types under which it was written or found. */
  readonly present: string[];
  missed?: { readonly get: Case; count: number };
}

class TargetKeys {
  type: string | undefined;
  hasSeveralTypes = false;
  sampled = 0;

  admits(type: string): boolean {
    this.type ??= type;
    this.hasSeveralTypes ||= type !== this.type;
    return this.hasSeveralTypes || this.sampled++ < SAMPLE;
  }
}

export function keyTypeMismatch(traffic: TrafficState): Rule<KeyTypeMismatch> {
  const targets = traffic.groups(() => new TargetKeys());
  const keys = new BoundedMap<string, Sightings>(MOST_KEYS, (_, identity) => 2 * identity.length);
  const mismatches = traffic.groups(() => ({ gets: new Evidence(), presentAs: '' }));

  function sightingsOf(target: string | undefined, key: Value, type: string): Sightings | undefined {
    if (typeof key === 'object' || !targets.of(target).admits(type)) return undefined;
    return `${key}`.length > LONGEST_KEY ? undefined : remembered(target, key);
  }

  function remembered(target: string | undefined, key: Value): Sightings {
    const identity = `${target} ${key}`;
    const sightings = keys.get(identity) ?? { present: [] };
    keys.set(identity, sightings);
    return sightings;
  }

  function addMisses(get: Case, count: number, presentAs: string): void {
    const mismatch = mismatches.of(`${get.target} ${get.keyType} ${presentAs}`);
    mismatch.presentAs = presentAs;
    mismatch.gets.add(get, () => ({ name: presentAs })).count += count - 1;
  }

  function present(target: string | undefined, key: Value, type = apparentType(key)): void {
    const sightings = type === undefined ? undefined : sightingsOf(target, key, type);
    if (!sightings || type === undefined || sightings.present.includes(type)) return;
    const { missed } = sightings;
    if (missed && missed.get.keyType !== type) addMisses(missed.get, missed.count, type);
    sightings.missed = undefined;
    if (sightings.present.length < MOST_TYPES) sightings.present.push(type);
  }

  function missed(record: TrafficRecord, key: Value): void {
    const { target, keyType } = record;
    const sightings = keyType === undefined ? undefined : sightingsOf(target, key, keyType);
    if (!sightings || sightings.present.includes(keyType ?? '')) return;
    if (sightings.present[0]) addMisses(record, 1, sightings.present[0]);
    else if (sightings.missed?.get.keyType === keyType && sightings.missed) sightings.missed.count++;
    else sightings.missed = { get: caseOf(record), count: 1 };
  }

  return {
    codes: ['key-type-mismatch'],
    explains: ['hot-key', 'single-gets'],
    explainsAtTarget: ['misses'],
    response(record) {
      const { request, message } = record;
      if (request?.key === undefined || message.status === 'error') return;
      const { target, key, keyType, traits, valueSize } = request;
      if (traits.lookup && message.status === 'miss') missed(record, key);
      else if (traits.lookup || valueSize > 0) present(target, key, keyType);
    },
    facts({ target, message: { facts } }) {
      if (facts?.entries)
        for (const { key, keyType, size } of facts.entries) if (size > 0) present(target, key, keyType);
    },
    ...FORGETS_NOTHING,
    conclude: () =>
      mismatches
        .by(({ gets }) => gets.count)
        .filter(([{ gets }]) => gets.count >= FEWEST_MISSES)
        .flatMap(([{ gets, presentAs }]) => {
          const [{ target, keyType = '' } = {}] = gets.examples;
          return episodeOf<KeyTypeMismatch>(
            gets,
            'warning',
            { ...gets.sender, target },
            { code: 'key-type-mismatch', presentAs },
            allOf(
              target !== undefined && equals('target', target),
              `(${equals('keyType', keyType)} && status == miss || ${equals('keyType', presentAs)})`,
            ),
          );
        }),
  };
}
