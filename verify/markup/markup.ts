import MarkdownIt from 'markdown-it';
import { blanks } from '../hex/block.ts';
import { plainLines } from '../hex/read-hex.ts';
import { htmlTables, withoutTags } from './html.ts';
import { asAnnotatedLines, textTables } from './table.ts';

const ASCIIDOC_FENCE = /^(?:\.{4,}|-{4})\s*$/;
const ASCIIDOC_HEADING = /^={1,6} \S/;

/** A text in Markdown, AsciiDoc, reStructuredText or HTML, or in none. The sets hold the indexes of lines. */
export class Markup {
  /** As a reader sees them. */
  readonly lines: string[];
  /** The lines with their markup blanked out, so that columns stay as they are. */
  readonly content: string[];
  readonly fences = new Set<number>();
  readonly headings = new Set<number>();
  readonly inCode = new Set<number>();
  readonly inTable = new Set<number>();

  constructor(text: string) {
    this.lines = plainLines(text);
    this.content = [...this.lines];
    this.readMarkdown();
    this.readAsciiDoc();
    for (const table of [...htmlTables(this.lines), ...textTables(this.content)])
      for (const [offset, line] of asAnnotatedLines(table)?.entries() ?? []) {
        this.content[table.start + offset] = line;
        this.inTable.add(table.start + offset);
      }
    if (/<(?:pre|code|p|tt|br)\b[^>]*>/i.test(text)) this.readHtml();
    for (const index of this.fences) this.content[index] = '';
  }

  private readMarkdown(): void {
    const { content, lines } = this;
    for (const { type, map, content: code } of new MarkdownIt().parse(lines.join('\n'), {})) {
      if (!map) continue;
      const [start, end] = map;
      if (type === 'heading_open') this.headings.add(end - start > 1 ? end - 2 : start);
      if (type !== 'fence') continue;
      const inside = code.split('\n').slice(0, -1);
      for (const [offset, text] of inside.entries()) {
        const line = lines[start + 1 + offset] ?? '';
        if (line.endsWith(text)) content[start + 1 + offset] = text.padStart(line.length);
        this.inCode.add(start + 1 + offset);
      }
      this.fences.add(start);
      if (end > start + 1 + inside.length) this.fences.add(end - 1);
    }
  }

  /** Only a pair of like lines is a fence. Alone, dots are an ellipsis and dashes underline a heading. */
  private readAsciiDoc(): void {
    const { lines } = this;
    for (let start = 0; start < lines.length; start++) {
      const text = lines[start] as string;
      if (this.inCode.has(start)) continue;
      if (ASCIIDOC_HEADING.test(text)) this.headings.add(start);
      const opens = ASCIIDOC_FENCE.test(text) && /^\s*$|^[[.]|:\s*$/.test(lines[start - 1] ?? '');
      const end = opens ? lines.findIndex((other, index) => index > start && other.trim() === text.trim()) : -1;
      if (end < 0) continue;
      this.fences.add(start).add(end);
      for (let index = start + 1; index < end; index++) {
        this.inCode.add(index);
        this.headings.delete(index);
      }
      start = end;
    }
  }

  private readHtml(): void {
    let isPreformatted = false;
    for (const [index, text] of this.lines.entries()) {
      if (this.inCode.has(index) || this.inTable.has(index)) continue;
      const [opens, closes] = [/<pre\b/i.test(text), /<\/pre>/i.test(text)];
      isPreformatted ||= opens;
      const shown = withoutTags(text, isPreformatted);
      const caption = opens ? withoutTags(text.slice(0, text.search(/<pre\b/i)), true) : '';
      this.lines[index] = shown;
      this.content[index] = blanks(caption) + shown.slice(caption.length);
      if (isPreformatted) this.inCode.add(index);
      if ((opens || closes) && !shown.trim()) this.fences.add(index);
      if (/<h[1-6]\b/i.test(text)) this.headings.add(index);
      if (closes) isPreformatted = false;
    }
  }
}
