import { expect, test } from 'vitest';
import { statementOf, tablesIn } from '../../records/text/statement.ts';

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
  ['/* migration 7 */ drop index by_owner', 'schema', []],
  ['SELECT * FROM create_log l JOIN shop."Items" i USING (id)', undefined, ['CREATE_LOG', 'ITEMS']],
  ['delete from carts', 'clear', ['CARTS']],
  ['DELETE FROM carts WHERE id = 1', undefined, ['CARTS']],
  ['"CREATE" = 1', undefined, []],
])('what %j alters, and its tables', (statement, alters, tables) => {
  expect([statementOf(statement).alters, tablesIn(statement)]).toEqual([alters, tables]);
});
