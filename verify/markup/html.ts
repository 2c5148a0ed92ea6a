import { blanks } from '../hex/block.ts';
import type { Cell, Table } from './table.ts';

const TAG =
  /<\/?(?:pre|code|tt|samp|kbd|p|div|span|font|b|i|u|em|strong|a|br|li|ul|ol|dd|dt|dl|h[1-6]|blockquote)(?:\s[^<>]*)?\/?>/gi;
const LEADING_TAGS = new RegExp(String.raw`^(?:\s*${TAG.source})+`, 'i');
const ENTITY = /&(?:(quot|apos|lt|gt|amp|nbsp)|#(\d{1,5})|#x([0-9a-f]{1,4}));/gi;
const ENTITIES: Readonly<Record<string, string>> = { quot: '"', apos: "'", lt: '<', gt: '>', amp: '&', nbsp: ' ' };

function withoutEntities(text: string): string {
  return text.replace(ENTITY, (all, name?: string, decimal?: string, hex?: string) => {
    const found = name ? ENTITIES[name.toLowerCase()] : String.fromCharCode(Number(decimal ?? `0x${hex}`));
    return found?.replace(/\s/, ' ') ?? all;
  });
}

/** As a browser would show the line. Outside preformatted text, code is set in backticks. */
export function withoutTags(text: string, isPreformatted: boolean): string {
  const spans = isPreformatted ? text : text.replace(/<(code|tt)>([^<]*)<\/\1>/gi, '`$2`');
  return withoutEntities(
    spans
      .replace(LEADING_TAGS, blanks)
      .replace(/<br\s*\/?>/gi, ' ')
      .replace(TAG, ''),
  );
}

export function htmlTables(lines: readonly string[]): Table[] {
  const text = lines.join('\n');
  const starts = [0];
  for (const line of lines) starts.push((starts.at(-1) as number) + line.length + 1);
  const lineAt = (offset: number): number => starts.findLastIndex((start) => start <= offset);
  const cellAt = (offset: number, content: string): Cell => {
    const plain = content.replace(/<[^<>]*>|&nbsp;/g, blanks);
    const start = offset + plain.length - plain.trimStart().length;
    const index = lineAt(start);
    return {
      index,
      column: start - (starts[index] as number),
      text: withoutEntities(plain.trim().replace(/\s*\n\s*/g, ' ')),
    };
  };
  return [...text.matchAll(/<table\b(?:(?!<table\b).)*?<\/table>/gis)].map(({ 0: table, index: start }) => {
    const rows: Cell[][] = [];
    for (const { 0: all, 1: content, index } of table.matchAll(/<tr\b|<t[dh]\b[^>]*>(.*?)(?=<\/?t[dhr]\b|<\/table)/gis))
      if (content === undefined) rows.push([]);
      else rows.at(-1)?.push(cellAt(start + index + all.length - content.length, content));
    return { start: lineAt(start), end: lineAt(start + table.length - 1) + 1, rows };
  });
}
