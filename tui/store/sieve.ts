import { compileFilter, type Filter } from '../../records/filter/filter.ts';
import { type Expression, parse } from '../../records/filter/syntax.ts';
import type { Vocabulary } from '../../records/filter/vocabulary.ts';
import { BLOCK_ROWS } from './column.ts';
import type { RecordStore } from './record-store.ts';
import type { StandIn } from './stand-in.ts';

/** In this order, "and" is the lesser of two verdicts, and "not" is the mirror image. */
export const NO = 0;
export const MAYBE = 1;
export const YES = 2;
/** Marks on a verdict that is remembered. */
const KNOWN = 4;
const REVISABLE = 8;
const ONE_ANSWER = new Uint8Array(BLOCK_ROWS);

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

/** Applies a filter to the columns, term by term, and leaves open the records that have to be decoded. */
export class Sieve {
  private readonly standIn: StandIn;
  private readonly judge: Judge;
  private readonly wanted = new Uint8Array(BLOCK_ROWS);
  private outdated: Uint8Array = new Uint8Array(BLOCK_ROWS);

  constructor(
    private readonly store: RecordStore,
    private readonly source: string,
    private readonly vocabulary: Vocabulary,
  ) {
    this.standIn = store.standIn();
    this.judge = this.compile(parse(source));
  }

  /** Verdicts from the record after `scanned` to the end of its block or of the store. They hold until the next call. */
  after(scanned: number): Uint8Array {
    const block = Math.floor(scanned / BLOCK_ROWS);
    const start = scanned % BLOCK_ROWS;
    const end = Math.min(BLOCK_ROWS, this.store.length - block * BLOCK_ROWS);
    this.standIn.open(block);
    this.outdated = this.store.outdatedIn(block);
    const verdicts = this.judge(this.wanted.fill(NO).fill(YES, start, end));
    for (const n of this.store.failed) if (n > scanned) verdicts[n - 1 - block * BLOCK_ROWS] = MAYBE;
    return verdicts.subarray(start, end);
  }

  private compile(expression: Expression): Judge {
    if ('operands' in expression) {
      const parts = expression.operands.map((operand) => this.compile(operand));
      if (parts.length === 1) return parts[0] as Judge;
      return expression.type === 'and' ? allOf(parts) : negate(allOf(parts.map(negate)));
    }
    if (expression.type === 'not') return negate(this.compile(expression.operand));
    let term = expression.name.text;
    if (expression.type === 'compare') {
      const { operator, literals } = expression;
      const written = literals.map(({ position, length }) => this.source.slice(position, position + length)).join(', ');
      term += operator === 'in' ? ` in { ${written} }` : ` ${operator} ${written}`;
    }
    const filter = compileFilter(term, this.vocabulary);
    const isOrdered = expression.type === 'compare' && /[<>]/.test(expression.operator);
    const isTime = this.vocabulary.resolve(expression.name.text).domain === 'time';
    return isOrdered && isTime ? this.judgeBySecond(filter) : this.judgeBy(filter);
  }

  /** Times are slow to compare. What holds at both ends of a second holds throughout it. */
  private judgeBySecond(term: Filter): Judge {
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

  /** A term that reads one column is tried once for each entry of its dictionary. */
  private judgeBy(term: Filter, pinnedNanos?: number): Judge {
    const { standIn } = this;
    const verdicts = new Uint8Array(BLOCK_ROWS);
    const answers = new Uint8Array(BLOCK_ROWS);
    return (wanted) => {
      const { outdated } = this;
      let codes: Uint8Array | Uint16Array | undefined;
      answers.fill(0);
      standIn.pinnedNanos = pinnedNanos;
      for (let row = 0; row < BLOCK_ROWS; row++) {
        if (wanted[row] === NO) continue;
        let answer = codes ? answers[codes[row] as number] : 0;
        if (!answer) {
          answer = this.answer(term, row);
          if (!standIn.hasReadMore) {
            codes = standIn.firstRead ? standIn.firstRead.codes : ONE_ANSWER;
            if (codes) answers[codes[row] as number] = answer;
          }
        }
        verdicts[row] = answer & REVISABLE && outdated[row] ? MAYBE : answer & (KNOWN - 1);
      }
      return verdicts;
    };
  }

  private answer(term: Filter, row: number): number {
    const { standIn } = this;
    standIn.moveTo(row);
    try {
      return (term.matches(standIn.record) ? YES : NO) | KNOWN | (standIn.hasReadRevisable ? REVISABLE : 0);
    } catch {
      // If it is a fault of ours, the real record will meet it too, and report it.
      return MAYBE | KNOWN;
    }
  }
}
