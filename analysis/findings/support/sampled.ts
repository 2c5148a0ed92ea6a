/** Evidence, figures and filters from the windows' samples. */

import { microsAfter } from '../../../capture/stream.ts';
import { apparentType } from '../../../dissectors/engine/value-types.ts';
import { allOf, clientFilter, equals, type KeyInTarget, keyFilter } from '../../../records/filter/compose.ts';
import type { Group, Observation } from '../../changes/observation.ts';
import { UNNAMED } from '../../counts/operations.ts';
import { groupBy, weightOf } from '../../numbers.ts';
import { type Call, microsOf } from '../../windows/sample.ts';
import { Evidence } from './evidence.ts';

const MOST_NAMED = 8;
/** Values that make less of the cases are strays. */
const LEAST_SHARE = 0.01;

/** The values that some exchanges have, the commonest first. */
export interface Spread extends Readonly<Record<Exclude<keyof Call, 'protocol'>, readonly string[]>> {
  readonly isAllStatements: boolean;
  /** If all have the same. */
  readonly key: KeyInTarget | undefined;
}

/** A group's values. */
export interface Named extends Partial<Call>, Pick<KeyInTarget, 'key' | 'keyType'> {
  readonly partition?: number;
}

export function spreadOf(cases: readonly Observation[]): Spread {
  const all = weightOf(cases);
  const valuesOf = (dimension: keyof Call): string[] =>
    [...groupBy(cases, ({ sample }) => sample.call[dimension])]
      .map(([name, some]) => ({ name, weight: weightOf(some) }))
      .sort((a, b) => b.weight - a.weight)
      .flatMap(({ name, weight }, rank) =>
        name !== undefined && (rank === 0 || weight >= LEAST_SHARE * all) ? name : [],
      )
      .slice(0, MOST_NAMED);
  const unnamed = weightOf(cases.filter(({ sample }) => sample.call.clientName === undefined));
  const { key, keyType, call } = cases[0]?.sample ?? {};
  const isOneKey = key !== undefined && cases.every(({ sample }) => sample.key === key);
  return {
    ...{ op: valuesOf('op'), target: valuesOf('target'), statement: valuesOf('statement'), runs: valuesOf('runs') },
    ...{ server: valuesOf('server'), client: valuesOf('client') },
    clientName: unnamed < LEAST_SHARE * all ? valuesOf('clientName') : [],
    isAllStatements: cases.every(({ sample }) => sample.call.statement !== undefined),
    key: isOneKey ? { target: call?.target, key, keyType } : undefined,
  };
}

export function namedBy(group: Group): Named {
  const parts = group.map(({ dimension, sample: { call, key, keyType, partition } }): Named => {
    if (dimension === 'key') return { target: call.target, key, keyType };
    return dimension === 'partition' ? { partition } : { [dimension]: call[dimension] };
  });
  return Object.assign({}, ...parts);
}

export const only = (names: readonly string[]): string | undefined => (names.length === 1 ? names[0] : undefined);

export function evidenceOf(cases: readonly Observation[], start: number, end: number): Evidence {
  const evidence = new Evidence();
  for (const { sample } of cases) {
    const { n, at, call, key, conn, clientAddress: client, outcome, micros, reason, isTransaction } = sample;
    const keyType = sample.keyType ?? apparentType(key);
    const kind = outcome === 'unanswered' || outcome === 'event' || isTransaction ? undefined : 'response';
    const connection = { conn, client, service: call.clientName, server: call.server };
    evidence.add(
      { n, at, connection, kind, op: call.op, target: call.target, key, keyType, latencyUs: micros },
      () =>
        (reason?.error === undefined ? undefined : { text: reason.error, errorType: reason.errorType }) ??
        (outcome === 'unanswered' || isTransaction ? { micros, role: isTransaction ? 'open' : 'waiting' } : undefined),
    );
  }
  evidence.count = Math.round(weightOf(cases));
  const at = cases[0]?.sample.at;
  evidence.span.start = evidence.span.end = undefined;
  if (at) evidence.span.cover(...[start, end].map((micros) => microsAfter(at, Math.round(micros - microsOf(at)))));
  return evidence;
}

/** The filter for a group. Replies do not have their request's partition or class, so those are left out. */
export function filterFor({ server, client, clientName, op, target, statement, key, keyType }: Named): string {
  const parts = Object.entries({ op: op === UNNAMED ? undefined : op, statement });
  return allOf(
    server !== undefined && equals('server', server),
    clientFilter({ client, clientName }),
    ...parts.map(([name, value]) => value !== undefined && equals(name, value)),
    keyFilter({ target, key, keyType }),
  );
}
