import { expect, test } from 'vitest';
import { shapeOf } from '../../output/redact/statement-shape.ts';
import { equals } from '../../records/filter/compose.ts';
import { statementOf, tablesIn, withFewColumns } from '../../records/text/statement.ts';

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

const columns = (count) => Array.from({ length: count }, (_, index) => `a.column_${index}`).join(', ');

test('long statements are told apart wherever they differ, and keep their end', () => {
  const select = (middle, condition) => `SELECT ${columns(300)}, ${middle}, ${columns(300)} FROM a WHERE ${condition}`;
  const shapes = [select('x', 'id = 1'), select('x', 'id = 2'), select('y', 'id = 1'), select('x', 'sum > 1')].map(
    (it) => statementOf(it).text,
  );
  expect(shapes.map((it) => shapes.indexOf(it))).toEqual([0, 0, 2, 3]);
  expect(shapes.filter(({ length }) => length > 4096)).toEqual([]);
  expect(equals('statement', shapes[3])).toMatch(/^statement contains "…\/\* \w+ \*\/…"$/);
  expect(withFewColumns(shapes[3])).toBe('SELECT a.column_0, a.col… FROM a WHERE sum > ?');
  expect(statementOf(`DELETE FROM a WHERE id IN (${[...Array(5000).keys()]}) AND b = 1`).text).toBe(
    'DELETE FROM a WHERE id IN (?) AND b = ?',
  );
});

test('redaction shows nothing from behind the cut in a long statement', () => {
  const { text } = statementOf(`SELECT ${columns(600)} FROM a WHERE name = "Ada"`);
  expect(text).toContain('Ada');
  expect(shapeOf(text)).toBe(`${text.slice(0, 1024)}…`);
});
