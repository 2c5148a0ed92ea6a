/** Rows come without names. Those come only if the driver asks for them, after the first page. */

import type { Reader } from '../engine/reader.ts';
import type { Value } from '../engine/value.ts';
import { DATA } from '../ignite/values/fields.ts';
import { namedValues, value } from '../ignite/values/value.ts';
import { catalogue, PROBLEM } from './fields.ts';
import type { JdbcScope, Run } from './scope.ts';

const F = catalogue.fields('', {
  rows: ['Rows of a result', { shape: 'list' }],
  row: 'A row of a result',
  cell: 'A value in a row',
  namesFrom: 'Where the names of the columns come from, if not from this cursor',
});

export function rows(r: Reader, s: JdbcScope, cursor: string | undefined, run: Run | undefined): void {
  const start = r.offset;
  const names = r.has(4) && r.peekI32(0, true) > 0 ? columnNames(r, s, cursor, run) : undefined;
  r.open(F.rows);
  const found = r.repeat(r.count(DATA.count, 4), () => row(r, s, names));
  r.close();
  r.setValue(found);
  r.message.valueSize = r.offset - start;
}

function columnNames(
  r: Reader,
  s: JdbcScope,
  cursor: string | undefined,
  run: Run | undefined,
): readonly string[] | undefined {
  if (cursor === undefined) return undefined;
  const { cursorColumns, statementColumns, awaited } = s.knowledge;
  const subject = s.columnsOf(cursor);
  const own = cursorColumns.get(subject);
  const shared = run?.signature === undefined ? undefined : statementColumns.get(run.signature);
  if (own) return own;
  if (shared) r.derived(F.namesFrom, 'another run of this statement');
  // A program that has once read the statement's rows without names will hardly ask now.
  else if (own === undefined && shared === undefined) {
    r.message.noteMissingName(subject);
    if (!r.tentative) awaited.set(subject, true);
  }
  return shared ?? undefined;
}

function row(r: Reader, s: JdbcScope, names: readonly string[] | undefined): Value {
  r.open(F.row);
  const width = r.count(DATA.count);
  if (names && names.length !== width)
    r.flagLast(
      PROBLEM.wrongRowWidth,
      `${names.length} column names do not fit ${width} values, so they are left out`,
      4,
    );
  if (names?.length !== width) return r.close(r.repeat(width, () => value(r, s, F.cell)));
  return r.close(namedValues(r, s, names, F.cell));
}

export function learnColumns(r: Reader, s: JdbcScope, cursor: string | undefined, names: readonly string[]): void {
  if (r.tentative || cursor === undefined) return;
  const signature = s.context.run?.signature;
  s.knowledge.cursorColumns.set(s.columnsOf(cursor), names);
  if (signature !== undefined) s.knowledge.statementColumns.set(signature, names);
}

/** The cursor is closed, so its names will not come unless they have. */
export function learnNoColumns(r: Reader, s: JdbcScope, cursor: string): void {
  if (r.tentative) return;
  const { cursorColumns, statementColumns, awaited } = s.knowledge;
  const signature = s.context.run?.signature;
  if (signature !== undefined && !statementColumns.has(signature)) statementColumns.set(signature, null);
  const subject = awaited.size > 0 ? s.columnsOf(cursor) : undefined;
  if (subject && awaited.delete(subject) && !cursorColumns.has(subject)) cursorColumns.set(subject, null);
}
