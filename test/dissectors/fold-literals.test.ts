import { expect, test } from 'vitest';
import { statementOf } from '../../records/text/statement.ts';

test.each([
  ["/* it's trace 4f2a */ select a from t where b = 'x' -- 17", 'select a from t where b = ?'],
  [
    `select/**/"c--1", t1.a from t1 where b = '/* x' // it's\nand c = -1.5e-3`,
    'select "c--1", t1.a from t1 where b = ? and c = ?',
  ],
  ["insert into t values (1, 'it''s'), (2, $$'$$)", 'insert into t values (?)'],
  ["select a-1, X'ff' from t where b = 'cut", 'select a-?, X? from t where b = ?'],
])('%j is folded', (statement, expected) => {
  expect(statementOf(statement).text).toBe(expected);
});

test.each([
  ['/* migration 7 */ drop index by_owner', true],
  ['SELECT * FROM create_log', false],
  ['"CREATE" = 1', false],
])('whether %j defines a schema', (statement, defines) => expect(statementOf(statement).definesSchema).toBe(defines));
