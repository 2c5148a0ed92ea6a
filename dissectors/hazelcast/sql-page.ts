import { COMMON } from '../engine/common.ts';
import { FOOTPRINT } from '../engine/cursor.ts';
import type { Reader } from '../engine/reader.ts';
import { addMember, isObject, type Value, type ValueObject } from '../engine/value.ts';
import { copyMark } from '../engine/value-types.ts';
import { parseJson } from './data/json.ts';
import { bigDecimal, localDate, localDateTime, localTime, offsetDateTime } from './data/scalars.ts';
import { SQL_TYPES } from './enumerations.ts';
import { catalogue, F, PROBLEM } from './fields.ts';
import type { Frames } from './frames.ts';

const PAGE = catalogue.fields('sqlPage', {
  last: 'Whether this is the last page',
  columnTypes: 'Type of each column',
  column: "A column's values",
  mode: ['Which rows of a packed column have a value', { names: { 1: 'none', 2: 'all', 3: 'those in the masks' } }],
  rowCount: 'Number of rows',
  rows: 'The page, row by row',
});

const MODE = { allNull: 1, noNull: 2, masked: 3 } as const;
/** What a null that takes no bytes on the wire is charged against the limit on expansion. */
const NULL_WEIGHT = 32;

type CodecLookup = (type: string) => (frames: Frames) => Value;
type Column = (frames: Frames, codecFor: CodecLookup) => Value[];

function nulls(r: Reader, count: number): Value[] {
  if (count < 0) r.failLast(COMMON.badLength, 'the row count is negative', 4);
  if (!r.afford(count * NULL_WEIGHT)) r.reachLimit('expanded-bytes', `a column of ${count} nulls is too long`);
  return new Array<Value>(count).fill(null);
}

function inFrame<T>(frames: Frames, read: (r: Reader) => T): T {
  const outer = frames.r.enter(frames.openContent(), F.frame);
  const result = read(frames.r);
  frames.r.leave(outer);
  return result;
}

function packed(readItem: (r: Reader) => Value): Column {
  return (frames) =>
    inFrame(frames, (r) => {
      const mode = r.u8(PAGE.mode);
      if (mode < MODE.allNull || mode > MODE.masked)
        r.failLast(COMMON.badValue, `column mode ${mode} is not defined`, 1);
      if (mode === MODE.allNull) return nulls(r, r.i32(PAGE.rowCount));
      const count = r.count(PAGE.rowCount, 1 / 8);
      r.spend((count * FOOTPRINT.value) / 2);
      const start = r.offset;
      const items: Value[] = [];
      for (let row = 0, mask = 0xff; row < count; row++) {
        if (mode === MODE.masked && row % 8 === 0) mask = r.u8();
        r.push(items, mask & (1 << (row % 8)) ? readItem(r) : null);
      }
      return r.leaf(F.content, start, items);
    });
}

function listOf(type: string): Column {
  return (frames, codecFor) => codecFor(`ListCN_${type}`)(frames) as Value[];
}

const decimals: Column = (frames) => {
  const { r } = frames;
  const items: Value[] = [];
  frames.surplusBytes(frames.begin());
  while (frames.hasMore()) {
    r.open(F.element);
    r.push(
      items,
      r.close(frames.takeNull() ? null : inFrame(frames, () => r.leaf(F.content, r.offset, bigDecimal(r)))),
    );
  }
  frames.end();
  return items;
};

/** By SQL type. */
const COLUMNS: readonly Column[] = [
  listOf('Cell'),
  packed((r) => r.bool()),
  packed((r) => r.i8()),
  packed((r) => r.i16()),
  packed((r) => r.i32()),
  packed((r) => r.i64()),
  decimals,
  packed((r) => r.f32()),
  packed((r) => r.f64()),
  packed(localDate),
  packed(localTime),
  packed(localDateTime),
  packed(offsetDateTime),
  listOf('Data'),
  (frames) => inFrame(frames, (r) => nulls(r, r.i32(PAGE.rowCount))),
  (frames, codecFor) =>
    listOf('HazelcastJsonValue')(frames, codecFor).map((item) =>
      isObject(item) && typeof item.value === 'string' ? parseJson(frames.r, item.value) : null,
    ),
];

/** A page travels column by column, and is shown row by row. */
export function sqlPage(frames: Frames, codecFor: CodecLookup): Value {
  const { r } = frames;
  const start = r.offset;
  frames.surplusBytes(frames.begin());
  const last = inFrame(frames, () => r.bool(PAGE.last));
  r.open(PAGE.columnTypes);
  const types = codecFor('List_Integer')(frames) as number[];
  const columnTypes = r.close(types.map((type) => SQL_TYPES[type] ?? `${type}`));
  const names = frames.columns?.length === types.length ? frames.columns : undefined;

  const columns = types.map((type, i) => {
    const read =
      COLUMNS[type] ?? r.fail(PROBLEM.unknownType, `SQL column type ${type} has no known layout`, r.offset, 0);
    r.open(PAGE.column);
    const items = r.close(read(frames, codecFor));
    r.explain(columnTypes[i]);
    if (names) r.label(names[i] as string);
    return items;
  });
  frames.end();
  if (columns.some(({ length }) => length !== columns[0]?.length))
    r.fail(COMMON.badLength, 'the columns differ in length', start, r.offset - start);
  if (!names)
    r.flag(
      PROBLEM.noColumnNames,
      "the query's first page was not captured, so rows are lists",
      start,
      r.offset - start,
    );

  r.spend((columns[0]?.length ?? 0) * (types.length + 1) * FOOTPRINT.value);
  const rows = (columns[0] ?? []).map((_, row): Value => {
    const cells = columns.map((column) => column[row] as Value);
    const named: ValueObject = {};
    for (const [i, cell] of cells.entries()) {
      const member = names ? addMember(named, r.repeated(names[i] as string), cell) : i;
      if (typeof cell === 'string') copyMark(columns[i] as Value[], row, names ? named : cells, member);
    }
    return names ? named : cells;
  });
  return { last, columnTypes, rows: r.derived(PAGE.rows, rows) };
}
