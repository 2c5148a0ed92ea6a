/** What stands around bytes without being any: comment marks, boxes, time stamps, offsets and names. It is blanked out. */

import { BRIDGE, blanks, type Doubt } from './block.ts';
import { MARKER } from './plain.ts';

const BYTES = String.raw`(?:0x)?[0-9a-f]{2}(?:[ ,]{1,2}(?:0x)?[0-9a-f]{2})*(?!\w)`;
const COMMENT_MARK = /^\s*(?:#+|\/\/+!?|\/?\*+|--|;+|%+)(?=\s)/;
const SEVERAL_BYTES =
  /^\s*(?:(?:0x)?[0-9a-f]{2,8}:?\s+)?(?:(?:[0-9a-f]{2} ){3}[0-9a-f]{2}|(?:[0-9a-f]{4} ){3}[0-9a-f]{4})(?!\S)/i;
const A_BYTE = /^\s*(?:[0-9a-f]{2})+:?(?:\s\s|\s[0-9a-f]{2}(?!\S)|\s*$)/i;
const IN_ARRAY = /^\s*(?:0x[0-9a-f]+|-?\d+)\s*,|[{[(]\s*$/i;

const RULE = /^\s*\+(?:[-=]+\+)+\s*$/;
const BOXED_DUMP = /^(\s*)\|([0-9a-f]{4,8})\|(?= [0-9a-f]{2} )/i;
const BOXED_RULER = /^\s*\|\s+0\s+1\s+2\s+3\s+4\s[\s\w]*\|\s*$/;
const BOXED_BYTES = /^\s*\d*\s?(?:\|\s*(?:0x)?[0-9a-f]{2}\s*(?:\('.'\)\s*)?)+\|\s*$/i;
/** As in `[01] [00 2a]`, with a pair of brackets for each field. */
const BRACKETED = /^\s*(?:\[\s*[0-9a-f]{2}(?: ?[0-9a-f]{2})*\s*\]\s*){2,}/i;

export const STAMP = String.raw`\[?(?:\d{4}[-/]\d\d[-/]\d\d[T ])?[0-2]\d:[0-5]\d:[0-6]\d(?:[.,]\d+)?(?:Z|[+-]\d\d:?\d\d)?\]?|\[?\d{10}\.\d{3,9}\]?`;
/** A stamp, and whatever else a log line says before its bytes. */
const LOG_PREFIX = new RegExp(
  String.raw`^\s*(?:${STAMP})(?:\s+|\s.{0,200}?[\s:=])(?=(?:[0-9a-f]{2} ){5}|[0-9a-f]{20})`,
  'i',
);
const DIRECTION = /(?:\b(?:sen[dt]|recv|received|[rt]x|request|response|reply):?|[<>]+|->|<-)\s+$/i;

const OFFSET_ROW = new RegExp(String.raw`^(\s*)(\+?(?:0x)?[0-9a-f]{1,6})(?:\s?:\s+|\s\s+|\t)(${BYTES})`, 'i');
const NAMED_ROW = new RegExp(
  String.raw`^(\s*(?:[-*] )?)([a-z][\w .()[\]/-]{0,40}?)(?:\s*:\s+|\s+=\s+|\s\s+|\t)(${BYTES})(?=\s*$|\s\s|\s[#/("])(.*)`,
  'i',
);
const FEWEST_NAMED_ROWS = 3;

export function withoutMargins(written: readonly string[]): { lines: string[]; doubts: Doubt[] } {
  const lines = uncommented(written).map(unstamped);
  unbox(lines);
  const doubts = runsOf(lines, OFFSET_ROW).flatMap((run) => dropOffsets(lines, run));
  for (const run of runsOf(lines, NAMED_ROW)) moveNamesBehind(lines, run);
  return { lines, doubts };
}

/** Comments that are bytes. Beside live bytes, a comment is what has been taken out of them. */
function uncommented(lines: readonly string[]): string[] {
  const result = [...lines];
  const inner = (index: number): string | undefined =>
    COMMENT_MARK.test(lines[index] ?? '') ? lines[index]?.replace(COMMENT_MARK, blanks) : undefined;
  const isLive = (text = ''): boolean => A_BYTE.test(text) || IN_ARRAY.test(text);
  for (let start = 0, end = 0; start < lines.length; start = Math.max(end, start + 1)) {
    for (end = start; inner(end) !== undefined; ) end++;
    const texts = Array.from({ length: end - start }, (_, offset) => inner(start + offset) ?? '');
    const hasBytes = texts.some((text) => SEVERAL_BYTES.test(text) || SEVERAL_BYTES.test(text.split(':')[1] ?? ''));
    if (!hasBytes || isLive(lines[start - 1]) || A_BYTE.test(lines[end] ?? '')) continue;
    for (const [offset, text] of texts.entries()) result[start + offset] = text.replace(/\*\/\s*$/, '');
  }
  return result;
}

function unstamped(text: string): string {
  return text.replace(LOG_PREFIX, (prefix) => (DIRECTION.exec(prefix)?.[0] ?? '').padStart(prefix.length));
}

function unbox(lines: string[]): void {
  const isBoxed = lines.map((text) => BOXED_BYTES.test(text));
  for (const [index, text] of lines.entries()) {
    if (isBoxed[index]) lines[index] = text.replace(/\s*\|\s*$/, '').replace(/^\s*\d*\s?\||\||\('.'\)/g, blanks);
    else if (BRACKETED.test(text)) lines[index] = text.replace(BRACKETED, (all) => all.replace(/[[\]]/g, ' '));
    else if (RULE.test(text)) lines[index] = isBoxed[index - 1] && isBoxed[index + 1] ? BRIDGE : '';
    else lines[index] = BOXED_RULER.test(text) ? '' : text.replace(BOXED_DUMP, '$1 $2 ');
  }
}

type Run = readonly (readonly [index: number, found: RegExpExecArray])[];

function runsOf(lines: readonly string[], row: RegExp): Run[] {
  const runs: [number, RegExpExecArray][][] = [];
  for (const [index, text] of lines.entries()) {
    const found = row.exec(text);
    if (found && runs.at(-1)?.at(-1)?.[0] === index - 1) runs.at(-1)?.push([index, found]);
    else if (found) runs.push([[index, found]]);
  }
  return runs;
}

/** A column of offsets before rows of any length. Dumps, whose offsets all have one width, are read elsewhere. */
function dropOffsets(lines: string[], run: Run): Doubt[] {
  const offsets = run.map(([, found]) => found[2] ?? '');
  const sizes = run.map(([, found]) => (found[3] ?? '').split(/[ ,]+/).length);
  const agreeing = (radix: number): boolean[] => {
    const at = offsets.map((offset) => Number.parseInt(offset, offset.includes('x') ? 16 : radix));
    return at.slice(1).map((offset, index) => offset - (at[index] as number) === sizes[index]);
  };
  const count = (agreements: readonly boolean[]): number => agreements.filter(Boolean).length;
  const [best = []] = [agreeing(10), agreeing(16)].sort((a, b) => count(b) - count(a));
  const isDump = sizes.slice(1, -1).every((size) => size === sizes[0]) && (sizes[0] ?? 0) % 8 === 0;
  const startsAtZero = /^\+?(?:0x)?0+$/i.test(offsets[0] ?? '');
  if (isDump && offsets.every(({ length }) => length >= 4)) return [];
  if (count(best) < (startsAtZero ? 1 : 3) || 2 * count(best) < best.length) return [];
  return run.flatMap(([index, { 0: all, 1: indent = '', 2: offset = '', 3: bytes = '' }], row): Doubt[] => {
    const margin = all.length - bytes.length;
    lines[index] = ' '.repeat(margin) + lines[index]?.slice(margin);
    const text = `the offset ${offset} does not follow from the ${sizes[row - 1]} bytes of the line before`;
    const spot = { line: index + 1, column: indent.length, width: offset.length };
    return best[row - 1] === false && best[row - 2] !== false ? [{ ...spot, severity: 'error', text }] : [];
  });
}

/** Rows of `name: bytes` become bytes with a comment. A list of decimal numbers has no row of several bytes. */
function moveNamesBehind(lines: string[], run: Run): void {
  const isMarked = run.some(([, found]) => MARKER.test(found[0]) || /^(?:[0-9a-f]{2}\s*)+$/i.test(found[2] ?? ''));
  if (run.length < FEWEST_NAMED_ROWS || isMarked || !run.some(([, found]) => found[3]?.includes(' '))) return;
  for (const [index, { 0: all, 2: name, 3: bytes = '', 4: rest = '' }] of run) {
    const said = rest.trim().replace(/^(?:#|\/\/)\s*/, '');
    const comment = /^["\d-]/.test(said) ? `${name} = ${said}` : `${name} ${said}`;
    lines[index] = `${' '.repeat(all.length - rest.length - bytes.length)}${bytes}  # ${comment}`;
  }
}
