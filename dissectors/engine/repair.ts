/** Explains a broken message by a slip, if undoing that slip in a copy makes the whole message decode cleanly. */

import { isUtf8 } from 'node:buffer';
import { type Field, type Problem, problemOf } from './catalogue.ts';
import { COMMON } from './common.ts';
import { DecodeError } from './cursor.ts';
import { type Frame, wholeFrame } from './frame.ts';
import { type Diagnostic, diagnose, type Message, messageFrom, type Range } from './message.ts';
import { Reader } from './reader.ts';
import type { Settings } from './settings.ts';
import { hexOf, OTHER_BYTE_ORDER, swapped32 } from './slips.ts';

const LONGEST_MESSAGE = 256 * 1024;
/** For each kind of slip: how often a message is decoded again, and how many of its bytes in all. */
const MOST_TRIALS = 32;
const MOST_TRIED_BYTES = 4 * LONGEST_MESSAGE;

interface NumberRead extends Range {
  readonly value: number;
  readonly littleEndian: boolean;
  readonly name: string;
  /** Where the text begins whose length it is. */
  textAt?: number;
}

/** Notes the numbers that a decoder reads. */
class Tracer extends Reader {
  readonly numbers: NumberRead[] = [];
  faults: Diagnostic[] = [];

  override i16(field?: Field): number {
    return this.traced(super.i16(field), 2, field);
  }

  override u16(field?: Field): number {
    return this.traced(super.u16(field), 2, field);
  }

  override i32(field?: Field): number {
    return this.traced(super.i32(field), 4, field);
  }

  override u32(field?: Field): number {
    return this.traced(super.u32(field), 4, field);
  }

  override text(size: number, field?: Field): string {
    this.traceText(size);
    return super.text(size, field);
  }

  override verbatim(size: number, field?: Field): string {
    this.traceText(size);
    return super.verbatim(size, field);
  }

  private traced(value: number, size: number, field: Field | undefined): number {
    const { littleEndian } = this;
    this.numbers.push({ offset: this.offset - size, size, value, littleEndian, name: field?.key ?? 'number' });
    return value;
  }

  private traceText(size: number): void {
    const length = this.numbers.slice(-4).findLast(({ value }) => value === size);
    if (length) length.textAt ??= this.offset;
  }
}

interface Remedy {
  readonly problem: Problem;
  /** The number that was meant, if this slip can have made the one that was read. */
  meant(read: NumberRead, bytes: Buffer): number | undefined;
  words(read: NumberRead, meant: number): string;
}

function countedIn(units: string, first: (text: string, count: number) => string): Remedy {
  return {
    problem: COMMON.lengthInCharacters,
    meant({ value, textAt }, bytes) {
      if (textAt === undefined) return undefined;
      const size = Buffer.byteLength(first(bytes.toString('utf8', textAt, textAt + 4 * value), value));
      const isText = textAt + size <= bytes.length && isUtf8(bytes.subarray(textAt, textAt + size));
      return size > value && isText ? size : undefined;
    },
    words: ({ value }, size) => `the length ${value} counts characters (${units}), but the text has ${size} bytes`,
  };
}

const REMEDIES: readonly Remedy[] = [
  countedIn('UTF-16 units', (text, count) => text.slice(0, count)),
  countedIn('code points', (text, count) => [...text].slice(0, count).join('')),
  {
    problem: COMMON.byteOrder,
    meant({ value, size }) {
      const meant = swapped32(value) >> (32 - 8 * size);
      // Lengths, counts and codes are small, so reversing their bytes makes them larger.
      return Math.abs(meant) < Math.abs(value) ? meant : undefined;
    },
    words: ({ name, value, littleEndian }, meant) =>
      `the ${name} ${value} is ${meant} ${OTHER_BYTE_ORDER}; it must be ${littleEndian ? 'little' : 'big'}-endian`,
  },
];

/** What a wrong length or code leads to. */
function isFault({ code, severity, category }: Diagnostic): boolean {
  if (code === COMMON.invalidUtf8.code) return true;
  return severity !== 'info' && (category === 'malformed' || category === 'not-understood');
}

const isOurs = ({ code }: Diagnostic): boolean => code === COMMON.limit.code || code === COMMON.internalError.code;
const firstFaultOf = ({ faults }: Tracer): number => Math.min(...faults.map(({ offset = 0 }) => offset));
const unreadIn = ({ diagnostics = [] }: Message): number =>
  diagnostics.filter((it) => problemOf(it)?.fitsAnything).length;

/** A fault that has a fix is explained already, and the length of a secret is not told. */
export function mayBeRepaired({ start, end, size }: Frame, { diagnostics = [], sensitive }: Message): boolean {
  if (sensitive || size > LONGEST_MESSAGE || end - start < size || !diagnostics.some(isFault)) return false;
  return !diagnostics.some((it) => isOurs(it) || (isFault(it) && it.fix !== undefined));
}

/** The slips, all of one kind, that account for every fault of the message; or none. */
export function slipsIn(frame: Frame, settings: Settings, decode: (r: Reader) => void): Diagnostic[] {
  function trace(bytes: Buffer): Tracer {
    const r = new Tracer(settings);
    r.begin(wholeFrame(frame.from, bytes), messageFrom(frame.from), undefined);
    r.tentative = true;
    try {
      decode(r);
      r.leave(bytes.length);
    } catch (error) {
      if (error instanceof DecodeError) r.flag(error.problem, error.message, error.range.offset, error.range.size);
      else r.flag(COMMON.internalError, `${error}`, 0, 0);
    }
    r.faults = r.message.diagnostics?.filter(isFault) ?? [];
    return r;
  }

  const original = trace(frame.bytes.subarray(frame.start, frame.end));
  for (const remedy of REMEDIES) {
    const slips = undo(remedy, original, trace);
    if (slips) return slips;
  }
  return [];
}

/** Corrects one number after another, for as long as each moves the first fault further on. */
function undo(remedy: Remedy, original: Tracer, trace: (bytes: Buffer) => Tracer): Diagnostic[] | undefined {
  const slips: Diagnostic[] = [];
  let trials = Math.min(MOST_TRIALS, MOST_TRIED_BYTES / original.size);

  function improved(before: Tracer): Tracer | undefined {
    const fault = firstFaultOf(before);
    for (const read of before.numbers.toReversed()) {
      if (read.offset > fault || read.offset <= (slips.at(-1)?.offset ?? -1)) continue;
      const meant = remedy.meant(read, before.buffer);
      if (meant === undefined) continue;
      if (trials-- <= 0) break;
      const fix = hexOf(meant, read.littleEndian, read.size);
      const bytes = Buffer.from(before.buffer);
      bytes.write(fix, read.offset, 'hex');
      const after = trace(bytes);
      if (firstFaultOf(after) <= fault) continue;
      slips.push(diagnose(remedy.problem, remedy.words(read, meant), read, fix));
      return after;
    }
    return undefined;
  }

  let state: Tracer | undefined = original;
  while (state && state.faults.length > 0) state = improved(state);
  return state && unreadIn(state.message) <= unreadIn(original.message) ? slips : undefined;
}
