import type { Role } from '../dissectors/engine/frame.ts';
import { wordsOf } from './claims/words.ts';
import { type Block, BRIDGE, blanks, type Row } from './hex/block.ts';
import { isRuler, readBlocks } from './hex/read-hex.ts';
import { Markup } from './markup/markup.ts';
import { ONLY_HEX } from './markup/table.ts';

/** A line of the text around a sample. */
export interface Annotation {
  readonly line: number;
  readonly text: string;
}

const UNDERLINE = /^\s*(?:[-=~_*#+|]\s*){3,}$|^\s*(?:\[source\b.*\]|\.\. (?:code|list-table)\b.*|::)\s*$/;
const LISTED = /^\s*(?:[-*+]\s+)?[*_`]*[A-Za-z][\w .()/-]{0,40}?[*_`]*\s*(?::|\s=\s)[*_`]*\s*\S/;
const LABEL =
  /^[^`]{0,60}?\b(?:request|response|reply|client|server|sen[dt]|receives?d?|sample|example|message|hex|bytes|packet)\b[^`:]{0,40}:[*_]*\s+(?=(?:[0-9a-f]{2} ?){8})/i;
const NAMED_BYTES = /^\s*[a-z][\w ]*:(?: +[0-9a-f]{2})+\s*$/i;
const CODE_SPAN = /`+([^`]+)`+/g;
const REQUEST = /\b(?:request|client\s*(?:->|→|to\b|sends)|c\s*(?:->|→)\s*s\b)/i;
const RESPONSE =
  /\b(?:response|repl(?:y|ies)|answer|event|notification|server\s*(?:->|→|to\b|sends)|s\s*(?:->|→)\s*c\b)|^\W*(?:accept|refus|reject|deni)ed\W*$/i;
const MOST_CAPTION_LINES = 4;

/** A line that does nothing but call the sample a request or a reply, perhaps with an operation, a size or a condition. */
const TITLE =
  /^[\W_]*(?:(?!(?:to|of|for|in|on|after|before|with|and|or|is|are|answers|every|each|all|no|not)\b)[\w.`'*-]+ ){0,4}?[*_]*(?:(request)|response|reply)(?: (?:message|packet|bytes))?[*_]*(?: ?\(.*\)| (?:if|on|when) [\w ]+| to (?:it|this|that))?[\s*_:.]*$/i;
const OF_PART = /\b(?:header|prefix|(?:first|initial) frame|begins?|starts?|first \d+ bytes|excerpt)\b/i;
const OF_VALUE =
  /(?<![a-z])(?:frame|value|key|data|object|type|serial|encod|written|null|bool|int(?!er|o)|long|short|float|double|string|uuid|date|array of)/i;
const ALTERNATIVE =
  /\b(?:if|on|when|otherwise|or|else|instead|alternative\w*|fail\w*|error|success\w*|miss|found|reject\w*|refused|denied|accepted)\b/i;

/** A document, with the blocks of bytes in it and what it says around them. */
export class Document {
  readonly lines: readonly string[];
  readonly blocks: readonly Block[];
  private readonly markup: Markup;
  /** Lines that hold bytes only inside a sentence or a table. */
  private readonly inline: Set<number>;
  private readonly withBytes = new Set<number>();

  constructor(text: string) {
    this.markup = new Markup(text);
    this.lines = this.markup.lines;
    this.inline = new Set(this.markup.inTable);
    const content = this.markup.content.map((line, index) =>
      this.inline.has(index) ? line : this.withoutProse(line, index),
    );
    const isInline = ({ rows }: Block): boolean => this.inline.has((rows[0]?.line ?? 0) - 1);
    this.blocks = readBlocks(content).blocks.map((block) =>
      isInline(block) ? { ...block, isTentative: true } : block,
    );
    for (const { rows, isTentative } of this.blocks)
      if (!isTentative || rows.length > 1) for (const { line } of rows) this.withBytes.add(line - 1);
  }

  /** The line that calls a block a request or a reply in so many words. */
  titleOf(block: Block): (Annotation & { readonly sender: Role }) | undefined {
    for (const { line, text } of this.captionOf(block)) {
      const found = !(REQUEST.test(text) && RESPONSE.test(text)) && TITLE.exec(text);
      if (found) return { line, text, sender: found[1] ? 'client' : 'server' };
      if (!this.isRemark(line)) break;
    }
    return undefined;
  }

  /** Its caption says that it is only the beginning of a message. */
  showsPart(block: Block): boolean {
    const caption = this.captionOf(block).find(({ line }) => !this.isRemark(line));
    return !this.titleOf(block) && OF_PART.test(caption?.text ?? '');
  }

  /** Its caption or its comments speak of a value or a frame. */
  speaksOfPart(block: Block): boolean {
    const said = [this.captionOf(block)[0]?.text, ...block.rows.map(({ comment }) => comment)];
    return said.some((text = '') => OF_VALUE.test(wordsOf(text).join(' ')));
  }

  /** It is another reply that the request before could have got. */
  showsAlternative(block: Block): boolean {
    const caption = this.captionOf(block);
    const says = (words: RegExp, lines: number): boolean => caption.slice(0, lines).some((it) => words.test(it.text));
    return says(ALTERNATIVE, block.isCode ? 2 : 1) && !says(REQUEST, caption.length);
  }

  senderOf(block: Block): Role | undefined {
    for (const { text } of this.captionOf(block)) {
      const [isRequest, isResponse] = [REQUEST.test(text), RESPONSE.test(text)];
      if (isRequest !== isResponse) return isRequest ? 'client' : 'server';
    }
    return undefined;
  }

  /** Whether nothing stands between two blocks but blank lines and comments. */
  adjoin(first: Block, second: Block): boolean {
    const [end, start] = [first.rows.at(-1)?.line ?? 0, (second.rows[0]?.line ?? 0) - 1];
    if (start - end > MOST_CAPTION_LINES || this.inline.has(start) || this.inline.has(end - 1)) return false;
    for (let index = end; index < start; index++)
      if (this.markup.fences.has(index) || this.markup.headings.has(index)) return false;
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
    const label =
      row && !this.markup.inTable.has(row.line - 1) && !this.isNamedRow(row)
        ? [{ line: row.line, text: this.lines[row.line - 1]?.slice(0, row.tokens[0]?.column) ?? '' }]
        : [];
    const listed = this.listAbove(block).length;
    const above = this.linesAbove(block).slice(listed > 1 ? listed : 0);
    return [...label.filter(({ text }) => /[a-z]{3}/i.test(text)), ...above.slice(0, MOST_CAPTION_LINES)];
  }

  /** The line just below a block, or below its fence. */
  lineBelow({ rows }: Block): Annotation | undefined {
    let index = rows.at(-1)?.line ?? 0;
    for (let skipped = 0; skipped < 2 && (this.markup.fences.has(index) || this.lines[index]?.trim() === ''); skipped++)
      index++;
    return this.withBytes.has(index) ? undefined : { line: index + 1, text: this.lines[index] ?? '' };
  }

  /** A comment among the bytes tells of the lines under it, and seldom of the whole sample. */
  private isRemark(line: number): boolean {
    return /^\s*(?:\/\/|\/\*|#|;)/.test(this.lines[line - 1] ?? '') && !this.markup.headings.has(line - 1);
  }

  /** As in `length: 19 00`, where the name has become the comment. */
  private isNamedRow({ line, comment }: Row): boolean {
    const [word] = /\w+/.exec(comment ?? '') ?? [];
    return word !== undefined && this.lines[line - 1]?.replace(/^\W*/, '').startsWith(word) === true;
  }

  private linesAbove({ rows }: Block): Annotation[] {
    const { fences, headings, content } = this.markup;
    const found: Annotation[] = [];
    for (let index = (rows[0]?.line ?? 1) - 2; index >= 0 && !this.withBytes.has(index) && found.length < 64; index--) {
      const text = this.lines[index]?.replace(/^[\s>]+/, '') ?? '';
      if (text.trim() === '' || fences.has(index) || content[index] === BRIDGE) continue;
      if (UNDERLINE.test(text) || isRuler(content, index)) continue;
      if (!/[{[(]\s*$/.test(text)) found.push({ line: index + 1, text });
      if (headings.has(index) && !LISTED.test(text)) break;
    }
    return found;
  }

  private withoutProse(text: string, index: number): string {
    const isField = (other = ''): boolean => NAMED_BYTES.test(other) && !LABEL.test(other);
    const label = isField(this.lines[index - 1]) || isField(this.lines[index + 1]) ? undefined : LABEL.exec(text)?.[0];
    if (label && !/^\s*(?:[0-9a-f]{2})+:?\s/i.test(text)) return blanks(label) + text.slice(label.length);
    if (this.markup.inCode.has(index) || /^\s*[0-9a-f]{2}/i.test(text.replace(/^\s*[a-z]+\b/i, '-'))) return text;
    const spans = [...text.matchAll(CODE_SPAN)].filter(
      ([, code = '']) => code.length >= 2 && (ONLY_HEX.test(code) || /\\x/.test(code)),
    );
    if (spans.length === 0) return text.replace(/^(?:\s*>)+(?! \d{4}\/)/, blanks);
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
}
