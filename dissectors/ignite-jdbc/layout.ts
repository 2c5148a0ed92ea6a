import type { Step as AnyStep } from '../engine/steps.ts';
import { notation } from '../engine/steps.ts';
import { DATA } from '../ignite/values/fields.ts';
import { string, taggedUuid } from '../ignite/values/typed.ts';
import { value } from '../ignite/values/value.ts';
import { catalogue } from './fields.ts';
import type { JdbcScope } from './scope.ts';

export type Step<T = unknown> = AnyStep<JdbcScope, T>;

export const { scalar, seq, struct, list, when, using, asValue, asTarget } = notation<JdbcScope>(catalogue, (r) =>
  r.count(DATA.count),
);

export const bool = scalar((r, field) => r.bool(field));
export const i8 = scalar((r, field) => r.i8(field));
export const i32 = scalar((r, field) => r.i32(field));
export const i64 = scalar((r, field) => r.i64(field));
export const uuid = scalar(taggedUuid);
export const str = scalar(string);
export const obj = scalar((r, field, s) => value(r, s, field));

/** From protocol 2.`minor` on. */
export const since = (minor: number, ...steps: Step[]): Step => when((_r, s) => s.since(minor), ...steps);

export const schema = str('schema', 'An SQL schema, or a pattern for one');
export const table = str('table', 'A table, or a pattern for one');
export const cursorId = i64('cursorId', 'Id of a cursor or a bulk load');
export const txId = i32('txId', 'Id of the transaction; 0 for none');
const concurrency = i8('concurrency', ['How a transaction locks', { names: { 0: 'OPTIMISTIC', 1: 'PESSIMISTIC' } }]);
export const transactionParameters = seq(
  concurrency,
  i8('isolation', [
    'What a transaction sees',
    { names: { 0: 'READ_COMMITTED', 1: 'REPEATABLE_READ', 2: 'SERIALIZABLE', [-1]: 'none' } },
  ]),
  i32('txTimeout', "A transaction's timeout in milliseconds; 0 for none"),
  str('txLabel', "A transaction's label"),
);
