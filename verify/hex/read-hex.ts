import type { Block, Found } from './block.ts';
import { readArray, readStrings } from './code.ts';
import { readDump } from './dump.ts';
import { readPlain } from './plain.ts';

/** The numbers of the columns, which some dumps have above them. */
const RULER =
  /^\s*(?:offset\S*\s+)?(?:[+0]?0)\s+(?:[+0]?1)\s+(?:[+0]?2)\s+(?:[+0]?3)\s+(?:[+0]?4)\s+(?:[+0]?5)\s+(?:[+0]?6)\s+(?:[+0]?7)(?:\s|$)/i;

/** What word processors and web pages make of plain characters. Each stays one character, so that columns hold. */
export function plainLines(text: string): string[] {
  return text
    .replace(/[\u00a0\u2000-\u200a\u202f\u3000]|[\u200b-\u200d\u2060\ufeff\u00ad]/g, ' ')
    .replace(/[\u2018\u2019]/g, "'")
    .replace(/[\u201c\u201d]/g, '"')
    .replace(/[\u2010-\u2014\u2212]/g, '-')
    .split('\n');
}

/** With two digits each, the numbers could be bytes; they are a ruler only above a dump. */
export function isRuler(lines: readonly string[], index: number): boolean {
  const text = lines[index] ?? '';
  const dumpFollows = (): boolean =>
    [1, 2].some((ahead) => index + ahead < lines.length && readDump(lines, index + ahead) !== undefined);
  return RULER.test(text) && (!/^\s*00/.test(text) || dumpFollows());
}

/** Finds all that is written as bytes, in any notation. */
export function readBlocks(lines: readonly string[]): Block[] {
  const blocks: Block[] = [];
  for (let index = 0; index < lines.length; ) {
    const found = isRuler(lines, index) ? undefined : readAt(lines, index);
    if (found) blocks.push(found.block);
    index = Math.max(index + 1, found?.next ?? 0);
  }
  return blocks;
}

function readAt(lines: readonly string[], index: number): Found | undefined {
  const isDump = (at: number): boolean => readDump(lines, at) !== undefined;
  const plain = (): Found | undefined => readPlain(lines, index, isDump);
  // The comment of an annotated line may hold a string or brackets.
  const isAnnotated = /^\s*(?:(?:[0-9a-f]{2})+\s|\[\d+ bytes?\])/i.test(lines[index] as string);
  return (
    readDump(lines, index) ??
    (isAnnotated ? plain() : undefined) ??
    readArray(lines, index) ??
    readStrings(lines, index) ??
    plain()
  );
}
