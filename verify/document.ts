import MarkdownIt from 'markdown-it';
import type { Role } from '../dissectors/engine/frame.ts';
import type { Block } from './hex/block.ts';
import { isRuler, plainLines, readBlocks } from './hex/read-hex.ts';
import type { Surroundings } from './samples.ts';

/** A line of the text around a sample. */
export interface Annotation {
  readonly line: number;
  readonly text: string;
}

const UNDERLINE = /^\s*(?:[-=~_*#+|]\s*){3,}$|^\s*<\/?(?:pre|code)\b[^>]*>\s*$/;
const LISTED = /^\s*(?:[-*+]\s+)?[*_`]*[A-Za-z][\w .()/-]{0,40}?[*_`]*\s*(?::|\s=\s)[*_`]*\s*\S/;
const LABEL =
  /^[^`]{0,60}?\b(?:request|response|reply|client|server|sen[dt]|receives?d?|sample|example|message|hex|bytes|packet)\b[^`:]{0,40}:[*_]*\s+(?=(?:[0-9a-f]{2} ?){8})/i;
const CODE_SPAN = /`+([^`]+)`+/g;
const ONLY_HEX = /^\s*(?:(?:0x)?(?:[0-9a-f]{2})+[\s,]*|\[\d+ bytes?\]\s*)+$/i;
const REQUEST = /\b(?:request|client\s*(?:->|→|to\b|sends)|c\s*(?:->|→)\s*s\b)/i;
const RESPONSE =
  /\b(?:response|repl(?:y|ies)|answer|event|notification|server\s*(?:->|→|to\b|sends)|s\s*(?:->|→)\s*c\b)/i;
const MOST_CAPTION_LINES = 4;

const blanks = (text: string): string => ' '.repeat(text.length);

/** A Markdown or plain-text document, with the blocks of bytes in it. */
export class Document implements Surroundings {
  readonly isAllBytes = false;
  /** As they are written. */
  readonly lines: readonly string[];
  readonly blocks: readonly Block[];
  /** The lines with their markup blanked out, so that columns stay as they are. */
  private readonly content: string[];
  private readonly fences = new Set<number>();
  private readonly headings = new Set<number>();
  private readonly inCode = new Set<number>();
  /** Lines that hold bytes only inside a sentence or a table. */
  private readonly inline = new Set<number>();
  private readonly withBytes = new Set<number>();

  constructor(text: string) {
    this.lines = plainLines(text);
    this.content = [...this.lines];
    this.readMarkup();
    const isInline = ({ rows }: Block): boolean => this.inline.has((rows[0]?.line ?? 0) - 1);
    this.blocks = readBlocks(this.content).map((block) => (isInline(block) ? { ...block, isTentative: true } : block));
    for (const { rows, isTentative } of this.blocks)
      if (!isTentative || rows.length > 1) for (const { line } of rows) this.withBytes.add(line - 1);
  }

  senderOf(block: Block): Role | undefined {
    for (const { text } of this.captionOf(block)) {
      const [isRequest, isResponse] = [REQUEST.test(text), RESPONSE.test(text)];
      if (isRequest !== isResponse) return isRequest ? 'client' : 'server';
    }
    return undefined;
  }

  adjoin(first: Block, second: Block): boolean {
    const [end, start] = [first.rows.at(-1)?.line ?? 0, (second.rows[0]?.line ?? 0) - 1];
    if (start - end > MOST_CAPTION_LINES || this.inline.has(start) || this.inline.has(end - 1)) return false;
    for (let index = end; index < start; index++) if (this.fences.has(index) || this.headings.has(index)) return false;
    return true;
  }

  /** The `Name : value` lines just above a block. */
  listAbove(block: Block): Annotation[] {
    const above = this.linesAbove(block);
    const end = above.findIndex(({ text }) => !LISTED.test(text));
    const list = end < 0 ? above : above.slice(0, end);
    return list.filter(({ line }, index) => index === 0 || line >= (list[index - 1]?.line ?? 0) - 2).reverse();
  }

  /** What introduces a block, the nearest first: its own label, and the lines up to the heading or the last sample. */
  captionOf(block: Block): Annotation[] {
    const [row] = block.rows;
    const label = row
      ? [{ line: row.line, text: this.lines[row.line - 1]?.slice(0, row.tokens[0]?.column) ?? '' }]
      : [];
    const listed = this.listAbove(block).length;
    const above = this.linesAbove(block).slice(listed > 1 ? listed : 0);
    return [...label.filter(({ text }) => /[a-z]{3}/i.test(text)), ...above.slice(0, MOST_CAPTION_LINES)];
  }

  /** The line just below a block, or below its fence. */
  lineBelow({ rows }: Block): Annotation | undefined {
    let index = rows.at(-1)?.line ?? 0;
    for (let skipped = 0; skipped < 2 && (this.fences.has(index) || this.lines[index]?.trim() === ''); skipped++)
      index++;
    return this.withBytes.has(index) ? undefined : { line: index + 1, text: this.lines[index] ?? '' };
  }

  private linesAbove({ rows }: Block): Annotation[] {
    const found: Annotation[] = [];
    for (let index = (rows[0]?.line ?? 1) - 2; index >= 0 && !this.withBytes.has(index) && found.length < 64; index--) {
      const text = this.lines[index]?.replace(/^[\s>]+/, '') ?? '';
      if (text.trim() === '' || this.fences.has(index) || UNDERLINE.test(text) || isRuler(this.content, index))
        continue;
      if (!/[{[(]\s*$/.test(text)) found.push({ line: index + 1, text });
      if (this.headings.has(index) && !LISTED.test(text)) break;
    }
    return found;
  }

  private readMarkup(): void {
    const { content, lines } = this;
    for (const { type, map, content: code } of new MarkdownIt().parse(lines.join('\n'), {})) {
      if (!map) continue;
      const [start, end] = map;
      if (type === 'fence') {
        const inside = code.split('\n').slice(0, -1);
        for (const [offset, text] of inside.entries()) {
          const line = lines[start + 1 + offset] ?? '';
          if (line.endsWith(text)) content[start + 1 + offset] = text.padStart(line.length);
          this.inCode.add(start + 1 + offset);
        }
        this.fences.add(start);
        if (end > start + 1 + inside.length) this.fences.add(end - 1);
      } else if (type === 'heading_open') this.headings.add(end - start > 1 ? end - 2 : start);
      else if (type === 'table_open') this.readTable(start + 2, end);
    }
    for (const [index, text] of content.entries()) {
      if (this.fences.has(index)) content[index] = '';
      else if (!this.inline.has(index)) content[index] = this.withoutProse(text, index);
    }
  }

  private withoutProse(text: string, index: number): string {
    const label = LABEL.exec(text)?.[0];
    if (label && !/^\s*(?:[0-9a-f]{2})+:?\s/i.test(text)) return blanks(label) + text.slice(label.length);
    if (this.inCode.has(index) || /^\s*[0-9a-f]{2}/i.test(text.replace(/^\s*[a-z]+\b/i, '-'))) return text;
    const spans = [...text.matchAll(CODE_SPAN)].filter(
      ([, code = '']) => code.length >= 2 && (ONLY_HEX.test(code) || /\\x/.test(code)),
    );
    if (spans.length === 0) return text.replace(/^(?:\s*>)+|<\/?(?:pre|code)>/g, blanks);
    // Spans that follow each other are one sample; the longest such run is kept.
    const runs: { start: number; end: number }[] = [];
    for (const { index: start, 0: all } of spans) {
      const last = runs.at(-1);
      if (last && text.slice(last.end, start).trim() === '') last.end = start + all.length;
      else runs.push({ start, end: start + all.length });
    }
    const { start = 0, end = 0 } = runs.sort((a, b) => b.end - b.start - (a.end - a.start))[0] ?? {};
    this.inline.add(index);
    return blanks(text.slice(0, start)) + text.slice(start, end).replaceAll('`', ' ');
  }

  /** A table with a column of hex reads like annotated lines. */
  private readTable(start: number, end: number): void {
    const rows = this.lines.slice(start, end).map((text) => text.replaceAll('`', ' ').split('|'));
    const digitsIn = (column: number): number =>
      rows.every((cells) => ONLY_HEX.test(cells[column] ?? ''))
        ? rows.reduce((sum, cells) => sum + (cells[column]?.replace(/\s/g, '').length ?? 0), 0)
        : 0;
    const [column = 0] = [...(rows[0]?.keys() ?? [])].sort((a, b) => digitsIn(b) - digitsIn(a));
    if (digitsIn(column) === 0) return;
    for (const [offset, cells] of rows.entries()) {
      const [name, value, ...more] = cells
        .slice(column + 1)
        .map((cell) => cell.trim())
        .filter(Boolean);
      const comment =
        value !== undefined && !name?.includes('=') ? [`${name} = ${value}`, ...more] : [name, value, ...more];
      this.content[start + offset] =
        `${blanks(cells.slice(0, column).join('|'))}${column > 0 ? ' ' : ''}${cells[column]}# ${comment.join('  ')}`;
      this.inline.add(start + offset);
    }
  }
}
