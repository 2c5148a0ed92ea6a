import type { ConnectionInfo } from '../../records/connection-info.ts';
import type { Condition, Term } from '../../records/filter/filter.ts';
import type { Part } from '../../records/filter/members.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { BLOCK_ROWS, type Block } from './column.ts';
import { NOT_KEPT, REVISABLE } from './member-columns.ts';
import type { RecordStore } from './record-store.ts';

/** Three-valued logic: "and" is the minimum of two verdicts, and "not" is YES minus the verdict. */
export const NO = 0;
export const MAYBE = 1;
export const YES = 2;
const UNTESTED = 3;
const OF_TIMESTAMP: readonly Part[] = ['seconds', 'nanos', 'digits', 'packet'];
const OF_MESSAGE: readonly Part[] = ['value', 'status', 'error', 'partition', 'dialect'];

/** Gives a verdict for each row of a block. It has no meaning where `wanted` is NO. */
type Judge = (wanted: Uint8Array) => Uint8Array;

const negate =
  (judge: Judge): Judge =>
  (wanted) => {
    const verdicts = judge(wanted);
    for (let row = 0; row < BLOCK_ROWS; row++) verdicts[row] = YES - (verdicts[row] as number);
    return verdicts;
  };

function allOf(parts: readonly Judge[]): Judge {
  const verdicts = new Uint8Array(BLOCK_ROWS);
  return (wanted) => {
    for (let row = 0; row < BLOCK_ROWS; row++) verdicts[row] = wanted[row] === NO ? NO : YES;
    for (const part of parts) {
      const next = part(verdicts);
      for (let row = 0; row < BLOCK_ROWS; row++) verdicts[row] = Math.min(verdicts[row] as number, next[row] as number);
    }
    return verdicts;
  };
}

/** A record with only the parts that one term declares. */
type PartialRecord = Record<string, unknown> & Record<'at' | 'message', Record<string, unknown>>;

/** Gives a function that puts a column's value where a record has that part. */
function setterOf(
  part: Part,
  record: PartialRecord,
  connections: readonly ConnectionInfo[],
): (value: unknown) => unknown {
  if (part === 'request') return (n) => (record.request = n ? { n } : undefined);
  if (part === 'diagnostics') return (json) => (record.diagnostics = json ? JSON.parse(json as string) : []);
  if (part === 'sender')
    return (sender) => {
      const connection = connections[(sender as number) >>> 1] as ConnectionInfo;
      const isServer = (sender as number) & 1;
      record.connection = connection;
      record.protocol = connection.protocol;
      record.src = connection.wire?.[isServer ? 'server' : 'client'];
      record.dst = connection.wire?.[isServer ? 'client' : 'server'];
    };
  const holder = OF_TIMESTAMP.includes(part) ? record.at : OF_MESSAGE.includes(part) ? record.message : record;
  return (value) => (holder[part] = value);
}

/** A test that the UI makes for itself. `matches` may read only these parts. */
export function termOn(reads: readonly Part[], matches: Term['matches']): Term {
  return { type: 'term', ordered: false, matches, accessor: { domain: 'any', reads, needsTree: false, some: matches } };
}

export const IS_BULK = termOn(['items'], (record) => record.items !== undefined);

/** Applies a filter to the store's columns, term by term. It says MAYBE for the records that have to be decoded. */
export class ColumnFilter {
  private readonly judge: Judge;
  private readonly wanted = new Uint8Array(BLOCK_ROWS);
  /** The current block of each column that has been read. */
  private readonly blocks = new Map<Part, Block>();
  private block = 0;
  private outdated: Uint8Array = new Uint8Array(BLOCK_ROWS);

  constructor(
    private readonly store: RecordStore,
    filter: Condition,
  ) {
    this.judge = this.compile(filter);
  }

  /** Verdicts from the record after `scanned` to the end of its block or of the store. They hold until the next call. */
  after(scanned: number): Uint8Array {
    const block = Math.floor(scanned / BLOCK_ROWS);
    const start = scanned % BLOCK_ROWS;
    const end = Math.min(BLOCK_ROWS, this.store.length - block * BLOCK_ROWS);
    this.block = block;
    this.blocks.clear();
    this.outdated = this.store.outdatedIn(block);
    const verdicts = this.judge(this.wanted.fill(NO).fill(YES, start, end));
    for (const n of this.store.failed) if (n > scanned) verdicts[n - 1 - block * BLOCK_ROWS] = MAYBE;
    return verdicts.subarray(start, end);
  }

  private compile(condition: Condition): Judge {
    if (condition.type === 'not') return negate(this.compile(condition.operand));
    if (condition.type === 'term')
      return condition.ordered && condition.accessor.domain === 'time'
        ? this.judgeBySecond(condition)
        : this.judgeBy(condition);
    const parts = condition.operands.map((operand) => this.compile(operand));
    return condition.type === 'and' ? allOf(parts) : negate(allOf(parts.map(negate)));
  }

  /** Times are slow to compare. What holds at both ends of a second holds throughout it. */
  private judgeBySecond(term: Term): Judge {
    const [atStart, atEnd, exactly] = [this.judgeBy(term, 0), this.judgeBy(term, 1e9 - 1), this.judgeBy(term)];
    const open = new Uint8Array(BLOCK_ROWS);
    return (wanted) => {
      const [verdicts, others] = [atStart(wanted), atEnd(wanted)];
      for (let row = 0; row < BLOCK_ROWS; row++)
        open[row] = verdicts[row] === others[row] ? NO : (wanted[row] as number);
      const exact = exactly(open);
      for (let row = 0; row < BLOCK_ROWS; row++) if (open[row] !== NO) verdicts[row] = exact[row] as number;
      return verdicts;
    };
  }

  /** With `nanos`, every record is taken to be at that nanosecond of its second. */
  private judgeBy({ accessor, matches }: Term, nanos?: number): Judge {
    const { needsTree, protocols } = accessor;
    const reads: readonly Part[] = nanos === undefined ? accessor.reads : ['seconds'];
    const isRevisable = REVISABLE.some((part) => reads.includes(part));
    const record: PartialRecord = { at: { nanos, digits: 9 }, message: {} };
    const setters = reads.map((part) => setterOf(part, record, this.store.connections));
    const verdictOn = (blocks: readonly Block[], row: number): number => {
      for (let index = 0; index < blocks.length; index++) {
        const { values, codes } = blocks[index] as Block;
        const value = values[codes ? (codes[row] as number) : row];
        if (value === NOT_KEPT) return MAYBE;
        setters[index]?.(value);
      }
      if (needsTree && (protocols?.includes(record.protocol as string) ?? true)) return MAYBE;
      return matches(record as unknown as TrafficRecord) ? YES : NO;
    };
    const verdicts = new Uint8Array(BLOCK_ROWS);
    const byCode = new Uint8Array(BLOCK_ROWS);
    return (wanted) => {
      if (!wanted.includes(YES) && !wanted.includes(MAYBE)) return verdicts;
      const { outdated } = this;
      const blocks = reads.map((part) => this.blockOf(part));
      // A term that reads one column is tested once for each entry of its dictionary.
      const codes = blocks.length === 1 ? blocks[0]?.codes : undefined;
      byCode.fill(UNTESTED);
      for (let row = 0; row < BLOCK_ROWS; row++) {
        if (wanted[row] === NO) continue;
        const code = codes ? (codes[row] as number) : row;
        if (byCode[code] === UNTESTED) byCode[code] = verdictOn(blocks, row);
        verdicts[row] = isRevisable && outdated[row] ? MAYBE : (byCode[code] as number);
      }
      return verdicts;
    };
  }

  private blockOf(part: Part): Block {
    const block = this.blocks.get(part) ?? this.store.columns.blockOf(part, this.block);
    this.blocks.set(part, block);
    return block;
  }
}
