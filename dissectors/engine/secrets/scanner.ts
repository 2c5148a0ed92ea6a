/** In text of no known syntax, goes from each word that announces a secret to the value that belongs to it. */

import { closingQuote, sqlTokens } from '../sql-tokens.ts';
import { type Found, MOST_SECRETS } from './found.ts';
import { LEAD, PASSWORD_NAME } from './names.ts';

const NAME_CHARACTER = /[\w.-]/;
const LONGEST_NAME = 100;
const LONGEST_AUTHORITY = 1024;
const USER_STATEMENT = /\b(?:create|alter)\s[\s\S]*\buser\s/i;
/** In `a=1,b=2`. A comma that is part of a value has a backslash in front. */
const NEXT_PAIR = /(?<!\\),[a-z][\w./-]{0,200}=|$/i;
const PLACEHOLDER = /^(?:\?\d*|[$:]\w+)$/;
/** A text whose looking ahead costs more times its length is masked to its end. */
const MOST_PASSES = 64;

export class Scanner {
  private readonly leads = new RegExp(LEAD, 'gi');
  private budget: number;

  constructor(
    private readonly text: string,
    private readonly found: Found,
  ) {
    this.budget = MOST_PASSES * text.length + 4096;
  }

  scan(): void {
    const { text, leads } = this;
    for (let lead = leads.exec(text); lead; lead = leads.exec(text)) {
      const [start, end] = [lead.index, leads.lastIndex];
      const word = lead[0].toLowerCase();
      if (this.budget < 0 || this.found.spans.length > MOST_SECRETS) this.mask(start, text.length);
      else if (lead[1]) this.named(start, end);
      else if (word === '://') this.userInfo(end, ':');
      else if (word.startsWith(':')) this.userInfo(end, '/');
      else if (word === 'bearer ') this.maskToken(end, /(?![a-z]{1,7}(?![\w~+/=-]|\.\w))[\w.~+/=-]*/y);
      else if (word === 'eyj') this.maskToken(start, /(?<![\w-])eyJ[\w-]*\.eyJ[\w.-]*/y);
      else if (word.startsWith('-')) this.privateKey(end);
      else this.afterKeyword(this.after(/(?:with\s+\S{1,64}\s+)?(?:by|as)\b/iy, this.afterBlank(end)), true);
    }
  }

  /** `word` lies in a name. What follows the name decides whether there is a value, and where it ends. */
  private named(wordStart: number, wordEnd: number): void {
    const { text } = this;
    let start = wordStart;
    while (wordStart - start < LONGEST_NAME && NAME_CHARACTER.test(text.charAt(start - 1))) start--;
    const end = this.after(/(?:[\w.]|-(?!-)){0,100}/y, wordEnd) ?? wordEnd;
    this.leads.lastIndex = end;
    const name = text.slice(start, end);
    const before = text.slice(Math.max(0, start - 200), start);
    if (/unexpected $/i.test(before)) return;

    const closing = this.after(/\\?["'`]{1,2}/y, end) ?? end;
    const isQuoted = closing > end && /["'`][\w. -]{0,64}$/.test(before);
    const next = this.afterBlank(isQuoted ? closing : end);
    const ordered = /<[^<>]*$/.test(before) && text[end] === '>' ? undefined : this.after(/[<>]=?(?=\s{0,64}')/y, next);
    const separated = ordered ?? this.after(/=>|:=|[=!]=|<>|[=:]|value\s?=|i?like\b/iy, next);
    const tagEnd = this.after(/<(?:\w+:)?$/.test(before) ? /[^<>]{0,200}(?<!\/)>/y : />/y, next);
    if (separated !== undefined) this.assigned(name, before, isQuoted, separated, next > end && !isQuoted);
    else if (tagEnd !== undefined && /<(?:[^<>/][^<>]*)?$/.test(before)) this.mask(tagEnd, this.indexOf('</', next));
    else if (name.startsWith('-') && text[end] === ' ') this.value(next, /[^\s-]\S*/y);
    else if (!isQuoted && /^password$/i.test(name))
      this.afterKeyword(this.after(/for\s+[^\s=]{1,200}\s*=/iy, next) ?? end, USER_STATEMENT.test(before));
    else this.list(this.after(/(?:not\s+)?in\s*(?=\()/iy, next));
    // In bytes that were not decoded, the length of the value stands between it and its name.
    if (text.charCodeAt(end) < 9 || text.charCodeAt(end + 1) < 9 || text.charCodeAt(end + 2) < 9)
      this.mask(end, text.length);
  }

  /** Masks the values in brackets, at any depth: a JSON array or object, or the list of a predicate's `IN`. */
  private list(open: number | undefined): void {
    if (open === undefined) return;
    let depth = 0;
    let read = 0;
    for (const { kind, text, start, end } of sqlTokens(this.text.slice(open), { hasBackslashEscapes: true })) {
      read = end;
      if (kind === 'marker') this.found.isInArguments = true;
      else if (kind !== 'symbol' && kind !== 'word') this.found.spans.push([open + start, open + end]);
      else if ('([{'.includes(text)) depth++;
      else if (')]}'.includes(text) && --depth === 0) break;
      if (this.found.spans.length > MOST_SECRETS) {
        this.mask(open + end, this.text.length);
        break;
      }
    }
    this.leads.lastIndex = Math.max(this.leads.lastIndex, open + read);
  }

  private assigned(name: string, before: string, isQuoted: boolean, separated: number, isSpaced: boolean): void {
    const { text } = this;
    const start = this.afterBlank(separated, false);
    const isColon = text[separated - 1] === ':';
    // "token:17" is how people name keys.
    if (isColon && start === separated && !isQuoted && !PASSWORD_NAME.test(name)) return;
    const hasOwnLine = /(?:^|\n)[ \t-]*$/.test(before);
    if (hasOwnLine && isColon && /[|>\r\n]/.test(text.charAt(start))) this.indentedBlock(start, before);
    else if (isQuoted && this.after(/\[|\{\s*"/y, start)) this.list(start);
    else if (isQuoted && isColon && this.after(/(?:-?[\d.]+|null|true|false)\s*[,}]/y, start))
      this.value(start, /[^\s,}]*/y);
    else if (hasOwnLine && (isColon || isSpaced || this.indexOf('\n', start) < text.length))
      this.value(start, /[^\r\n]*/y);
    else if (/;\s?$/.test(before)) this.value(start, /[^;\r\n]*/y);
    else this.value(start, /(?:(?:bearer|basic) )?[^\s&;]*/iy, !/[?&]$/.test(before));
  }

  /** After `PASSWORD` or `IDENTIFIED BY`, in a piece of a statement. A bare word there may be prose. */
  private afterKeyword(end: number | undefined, mayBeBare: boolean): void {
    if (end === undefined) return;
    const start = this.afterBlank(end);
    const bare = this.text.slice(start, this.after(/[^\s,;)]{0,64}/y, start));
    if (PLACEHOLDER.test(bare)) this.found.isInArguments = true;
    else if (!this.quoted(start) && start > end && (mayBeBare || /^\d+$/.test(bare))) this.value(start, /[^\s,]\S*/y);
  }

  /** A quoted value, or else what `bare` matches, up to the quote or bracket that closes the text around it. */
  private value(start: number, bare: RegExp, endsAtNextPair = false): void {
    if (this.quoted(start)) return;
    const run = this.text.slice(start, this.after(bare, start) ?? start);
    const whole = endsAtNextPair ? run.slice(0, run.search(NEXT_PAIR)) : run;
    const value = whole.slice(0, whole.search(/\\?["'](?:[,;)\]}\s]|$)|[,)\]}]{1,4}$|$/));
    if (value === '?') this.found.isInArguments = true;
    else if (value !== 'null') this.mask(start, start + value.length);
  }

  /** Says whether a quoted value begins here. One that is cut short is masked to the end of the text. */
  private quoted(at: number): boolean {
    const { text } = this;
    const opening = /(?:[nex]|u&|_utf8\w{0,3})?(\\["']|(["'])\2(?=[^\s"',;)])|["'`]|\$\$|\{(?!\s*"))/iy;
    opening.lastIndex = at;
    const quote = opening.exec(text)?.[1]?.replace('{', '}');
    if (!quote) return false;
    const start = opening.lastIndex;
    const escapedEnd = closingQuote(text, start, quote, true);
    // In standard SQL a backslash escapes nothing. The literal may then end later; or sooner, and another secret follow.
    const standardEnd = closingQuote(text, start, quote, false);
    const end = quote === "'" ? Math.max(escapedEnd, standardEnd) : escapedEnd;
    if (end > start) this.found.spans.push([start, end]);
    this.budget -= Math.max(end, standardEnd) - start;
    this.leads.lastIndex = Math.max(this.leads.lastIndex, Math.min(end, standardEnd));
    const joined = this.after(/\s{0,64}\|\|\s{0,64}(?=')/y, end + 1);
    if (joined !== undefined) this.mask(joined + 1, this.after(/[^,;)]*/y, joined) ?? joined);
    return true;
  }

  /** `user:password@host` in a URL, or Oracle's `user/password@host`. A password may hold `/` and `@` unescaped. */
  private userInfo(start: number, separator: string): void {
    const rest = this.text.slice(start, this.after(new RegExp(`\\S{0,${LONGEST_AUTHORITY}}`, 'y'), start));
    const url = rest.slice(0, rest.search(/["'](?:[,;)\]}]|$)|$/));
    const passwordStart = url.search(/[:/?#]|$/) + 1;
    const password = url.slice(passwordStart);
    if (url[passwordStart - 1] !== separator || url.startsWith('[') || url.startsWith('@')) return;
    const isPort = /^\d{1,5}(?:[/?,;:)\]]|\.?$)/.test(password);
    const end = password.lastIndexOf('@', Math.max(password.indexOf('@'), password.search(/\?|$/)));
    if (end >= 0 && !isPort) this.mask(start + passwordStart, start + passwordStart + end);
    else if (!isPort && (start + url.length === this.text.length || url.length === LONGEST_AUTHORITY))
      this.maskToken(start + passwordStart, /[^\s@]*/y);
  }

  private privateKey(start: number): void {
    const content = this.after(/[A-Z ]{0,32}PRIVATE KEY-----/y, start);
    if (content !== undefined) this.mask(content, this.indexOf('-----END', content));
  }

  /** YAML's `|` and `>`, or a value that begins on the next line: the lines that are indented further than the name. */
  private indentedBlock(start: number, before: string): void {
    const indent = before.length - before.lastIndexOf('\n') - 1;
    const outdented = new RegExp(`\\n {0,${indent}}\\S|$`, 'g');
    outdented.lastIndex = start;
    this.mask(start + 1, outdented.exec(this.text)?.index ?? start);
  }

  private maskToken(start: number, pattern: RegExp): void {
    this.mask(start, this.after(pattern, start) ?? start);
  }

  private mask(start: number, end: number): void {
    if (end > start) this.found.spans.push([start, end]);
    this.leads.lastIndex = Math.max(this.leads.lastIndex, end);
  }

  /** Passes over spaces, comments, and the `[*]` with which a server marks the place of an error. */
  private afterBlank(from: number, acrossLines = true): number {
    const { text } = this;
    for (let at = from; ; ) {
      at = this.after(acrossLines ? /[\s\x80-\xff]*/y : /[ \t]*/y, at) ?? at;
      if (text.startsWith('[*]', at)) at += 3;
      else if (text.startsWith('/*', at)) at = this.afterComment(at);
      else if (acrossLines && this.after(/-- |\/\/ |--\w[^\n=]{0,200}\n/y, at)) at = this.indexOf('\n', at);
      else if (acrossLines && this.after(/\\[nrt]|\\000[9ad]/y, at)) at += text[at + 1] === '0' ? 5 : 2;
      else return acrossLines ? at : (this.after(/\s*(?=["'])/y, at) ?? at);
    }
  }

  /** Some dialects nest comments. One that would then never end is taken for a plain one. */
  private afterComment(start: number): number {
    const { text } = this;
    const plainEnd = Math.min(text.length, this.indexOf('*/', start + 2) + 2);
    let end = plainEnd;
    for (let open = text.slice(start + 2, end - 2).split('/*', 9).length - 1; open > 0; open--)
      end = this.indexOf('*/', end) + 2;
    return end > text.length ? plainEnd : end;
  }

  /** Where a sticky pattern's match at `at` ends. */
  private after(pattern: RegExp, at: number): number | undefined {
    pattern.lastIndex = at;
    if (!pattern.test(this.text)) return undefined;
    this.budget -= pattern.lastIndex - at;
    return pattern.lastIndex;
  }

  /** The end of the text stands for "not found". */
  private indexOf(part: string, from: number): number {
    const index = this.text.indexOf(part, from);
    const found = index < 0 ? this.text.length : index;
    this.budget -= found - from;
    return found;
  }
}
