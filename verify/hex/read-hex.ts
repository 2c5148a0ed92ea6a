import { stripVTControlCharacters } from 'node:util';
import { type Block, BRIDGE, type Found } from './block.ts';
import { readArray, readStrings } from './code.ts';
import { readDump } from './dump.ts';
import { LogReader } from './logs.ts';
import { withoutMargins } from './margins.ts';
import { readPlain } from './plain.ts';

/** The numbers of the columns, which some dumps have above them. */
const RULER =
  /^\s*(?:offset\S*\s+)?(?:[+0]?0)\s+(?:[+0]?1)\s+(?:[+0]?2)\s+(?:[+0]?3)\s+(?:[+0]?4)\s+(?:[+0]?5)\s+(?:[+0]?6)\s+(?:[+0]?7)(?:\s|$)/i;

/** Without a terminal's colours, and with the plain characters that word processors replace. Columns hold as seen. */
export function plainLines(text: string): string[] {
  return stripVTControlCharacters(text)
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

/** Finds all that is written as bytes, in any notation. `passedOver` has the indexes of the other lines that hold text. */
export function readBlocks(written: readonly string[]): { blocks: Block[]; passedOver: number[] } {
  const { lines, doubts } = withoutMargins(written);
  const log = new LogReader();
  const blocks: Block[] = [];
  const passedOver: number[] = [];
  for (let index = 0; index < lines.length; ) {
    const text = lines[index] as string;
    const logged = text === BRIDGE || isRuler(lines, index) || log.read(text, index + 1);
    const found = logged ? undefined : readAt(lines, index);
    if (typeof logged === 'object') blocks.push(logged);
    else if (found) {
      const own = doubts.filter(({ line }) => line > index && line <= found.next);
      blocks.push(log.place({ ...found.block, doubts: [...found.block.doubts, ...own] }));
    } else if (!logged && text.trim()) passedOver.push(index);
    index = Math.max(index + 1, found?.next ?? 0);
  }
  return { blocks, passedOver };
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
