/** Finds passwords and tokens in free text, in linear time. docs/secrets.md lists what is recognised. */

import type { Range } from './message.ts';

const PASSWORD_WORDS = 'passw(?:or)?d|passphrase|(?<![a-z])(?:pwd|pass)(?![a-z])';
const SECRET_WORDS = [
  PASSWORD_WORDS,
  'secret|token(?!i[sz])|credential|authorization|cookie|user[-_.]?info',
  '(?:api|access|account|private|license|signing|encryption)[-_. ]?key',
  '(?<![a-z])(?:jwt|auth|sig|signature)(?![a-z.])',
].join('|');
const SECRET_NAME = new RegExp(SECRET_WORDS, 'i');
const PASSWORD_NAME = new RegExp(PASSWORD_WORDS, 'i');
/** Whatever a secret can follow or begin with. The group is a word in a secret's name. */
const LEAD = `(${SECRET_WORDS})|://|:(?:thin|oci8?):|bearer |identified\\s|eyJ|-----BEGIN `;
const ANY_LEAD = new RegExp(LEAD, 'i');

const NAME_CHARACTER = /[\w.-]/;
const LONGEST_NAME = 100;
const LONGEST_AUTHORITY = 1024;
const STATEMENT = /^[\s(]*(?:select|insert|sink|update|delete|merge|with|create|alter|explain)\s/i;
const USER_STATEMENT = /\b(?:create|alter)\s[\s\S]*\buser\s/i;
const PLACEHOLDER = /^(?:\?\d*|[$:]\w+)$/;
/** A text with more secrets, or whose looking ahead costs more times its length, is masked to its end. */
const MOST_SECRETS = 100_000;
const MOST_PASSES = 64;

/** Whether the value of a property or attribute with this name is to be masked. */
export function namesSecret(name: unknown): boolean {
  return typeof name === 'string' && SECRET_NAME.test(name);
}

/** A quick test: without such a word, a text has no secret to find. */
export function mentionsSecret(text: string): boolean {
  return ANY_LEAD.test(text);
}

export interface Secrets {
  /** In order, and apart from each other. */
  readonly ranges: readonly Range[];
  /** A secret's place is held by a parameter marker, so it travels among the arguments. */
  readonly isInArguments: boolean;
}

/** `text` is Latin-1, so that its indexes are byte offsets. `known` are secrets that it may repeat in any form. */
export function findSecrets(text: string, known: readonly string[] = []): Secrets {
  const scanner = new Scanner(text);
  scanner.scan();
  const found = [...scanner.found];
  const lowerCase = known.length > 0 ? text.toLowerCase() : '';
  for (const secret of known.map((it) => it.toLowerCase())) {
    for (let at = lowerCase.indexOf(secret); at >= 0; at = lowerCase.indexOf(secret, at + secret.length)) {
      const end = at + secret.length;
      if (isInsideWord(text, at) || isInsideWord(text, end)) continue;
      if (found.push([at, found.length > MOST_SECRETS ? text.length : end]) > MOST_SECRETS + 1) break;
    }
  }
  return { ranges: merged(found), isInArguments: scanner.isInArguments };
}

type Span = [start: number, end: number];

const isInsideWord = (text: string, at: number): boolean => /^[a-z\d]{2}$/i.test(text.slice(at - 1, at + 1));

function merged(spans: Span[]): Range[] {
  const apart: Span[] = [];
  for (const [start, end] of spans.sort(([a], [b]) => a - b)) {
    const last = apart.at(-1);
    if (last && start <= last[1]) last[1] = Math.max(last[1], end);
    else apart.push([start, end]);
  }
  return apart.map(([start, end]) => ({ offset: start, size: end - start }));
}

class Scanner {
  readonly found: Span[] = [];
  isInArguments = false;
  private readonly leads = new RegExp(LEAD, 'gi');
  private readonly isStatement: boolean;
  private budget: number;
  /** In a statement: how far its quotes have been followed, and whether that place is inside a literal. */
  private followed = 0;
  private isInLiteral = false;

  constructor(private readonly text: string) {
    this.isStatement = STATEMENT.test(text.slice(0, 4096));
    this.budget = MOST_PASSES * text.length + 4096;
  }

  scan(): void {
    const { text, leads } = this;
    for (let lead = leads.exec(text); lead; lead = leads.exec(text)) {
      const [start, end] = [lead.index, leads.lastIndex];
      const word = lead[0].toLowerCase();
      if (this.budget < 0 || this.found.length > MOST_SECRETS) this.mask(start, text.length);
      else if (lead[1]) this.named(start, end);
      else if (word === '://') this.userInfo(end, ':');
      else if (word.startsWith(':')) this.userInfo(end, '/');
      else if (word === 'bearer ') this.maskToken(end, /[\w.~+/=-]*/y, 8);
      else if (word === 'eyj') this.maskToken(start, /(?<![\w-])eyJ[\w-]*\.eyJ[\w.-]*/y, 1);
      else if (word.startsWith('-')) this.privateKey(end);
      else this.afterKeyword(this.after(/by\b/iy, this.afterBlank(end)), true);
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
    const separated = this.after(/=>|:=|[=!]=|<>|[=:]|value\s?=|i?like\b/iy, next);
    if (separated !== undefined) this.assigned(name, before, isQuoted, separated, next > end && !isQuoted);
    else if (text[next] === '>' && /<(?:[^<>/][^<>]*)?$/.test(before)) this.mask(next + 1, this.indexOf('</', next));
    else if (name.startsWith('-') && text[end] === ' ') this.value(next, /[^\s-]\S*/y);
    else if (/^password$/i.test(name)) this.afterKeyword(end, USER_STATEMENT.test(before));
    // In bytes that were not decoded, the length of the value stands between it and its name.
    if (text.charCodeAt(end) < 9 || text.charCodeAt(end + 1) < 9 || text.charCodeAt(end + 2) < 9)
      this.mask(end, text.length);
  }

  private assigned(name: string, before: string, isQuoted: boolean, separated: number, isSpaced: boolean): void {
    const { text } = this;
    const start = this.afterBlank(separated, false);
    const isColon = text[separated - 1] === ':';
    // "token:17" is how people name keys.
    if (isColon && start === separated && !isQuoted && !PASSWORD_NAME.test(name)) return;
    if (this.isStatement && !this.isInsideLiteral(separated) && !/[?&;]$/.test(before)) {
      this.afterKeyword(separated, false);
      return;
    }
    const hasOwnLine = /(?:^|\n)[ \t-]*$/.test(before);
    if (hasOwnLine && isColon && /[|>]/.test(text.charAt(start))) this.indentedBlock(start, before);
    else if (hasOwnLine && (isColon || isSpaced || this.indexOf('\n', start) < text.length))
      this.value(start, /[^\r\n]*/y);
    else if (/;\s?$/.test(before)) this.value(start, /[^;\r\n]*/y);
    else this.value(start, /(?:(?:bearer|basic) )?[^\s&;]*/iy);
  }

  /** After an SQL keyword or operator. A bare word there is a column, unless the statement sets a password. */
  private afterKeyword(end: number | undefined, mayBeBare: boolean): void {
    if (end === undefined) return;
    const start = this.afterBlank(end);
    const bare = this.text.slice(start, this.after(/[^\s,;)]{0,64}/y, start));
    if (PLACEHOLDER.test(bare)) this.isInArguments = true;
    else if (!this.quoted(start) && start > end && (mayBeBare || /^\d+$/.test(bare))) this.value(start, /[^\s,]\S*/y);
  }

  /** A quoted value, or else what `bare` matches, up to the quote or bracket that closes the text around it. */
  private value(start: number, bare: RegExp): void {
    if (this.quoted(start)) return;
    const whole = this.text.slice(start, this.after(bare, start) ?? start);
    const closing = whole.search(/\\?["'](?:[,;)\]}\s]|$)|[,)\]}]{1,4}$/);
    if (whole === '?') this.isInArguments = true;
    else this.mask(start, start + (closing < 0 ? whole.length : closing));
  }

  /** Says whether a quoted value begins here. One that is cut short is masked to the end of the text. */
  private quoted(at: number): boolean {
    const { text } = this;
    const opening = /(?:[nex]|u&|_utf8\w{0,3})?(\\["']|(["'])\2(?=[^\s"',;)])|["'`]|\$\$|\{(?!\s*"))/iy;
    opening.lastIndex = at;
    const quote = opening.exec(text)?.[1]?.replace('{', '}');
    if (!quote) return false;
    let end = opening.lastIndex;
    while (end < text.length) {
      if (!text.startsWith(quote, end)) end += text[end] === '\\' ? 2 : 1;
      else if (text.startsWith(quote, end + quote.length)) end += 2 * quote.length;
      else break;
    }
    this.mask(opening.lastIndex, Math.min(end, text.length));
    // SQL joins literals that follow each other.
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
    else if (!isPort && start + url.length === this.text.length) this.mask(start + passwordStart, this.text.length);
  }

  private privateKey(start: number): void {
    const content = this.after(/[A-Z ]{0,32}PRIVATE KEY-----/y, start);
    if (content !== undefined) this.mask(content, this.indexOf('-----END', content));
  }

  /** YAML's `|` and `>`: the lines that are indented further than the name. */
  private indentedBlock(start: number, before: string): void {
    const indent = before.length - before.lastIndexOf('\n') - 1;
    const outdented = new RegExp(`\\n {0,${indent}}\\S|$`, 'g');
    outdented.lastIndex = start;
    this.mask(start + 1, outdented.exec(this.text)?.index ?? start);
  }

  private maskToken(start: number, pattern: RegExp, shortest: number): void {
    const end = this.after(pattern, start) ?? start;
    if (end - start >= shortest) this.mask(start, end);
  }

  private mask(start: number, end: number): void {
    if (end > start) this.found.push([start, end]);
    this.leads.lastIndex = Math.max(this.leads.lastIndex, end);
  }

  /** Passes over spaces, comments, and the `[*]` with which a server marks the place of an error. */
  private afterBlank(from: number, acrossLines = true): number {
    const { text } = this;
    for (let at = from; ; ) {
      at = this.after(acrossLines ? /[\s\x80-\xff]*/y : /[ \t]*/y, at) ?? at;
      if (text.startsWith('[*]', at)) at += 3;
      else if (text.startsWith('/*', at)) at = Math.min(text.length, this.indexOf('*/', at + 2) + 2);
      else if (acrossLines && this.after(/-- |\/\/ |--\w[^\n=]{0,200}\n/y, at)) at = this.indexOf('\n', at);
      else if (acrossLines && this.after(/\\[nrt]|\\000[9ad]/y, at)) at += text[at + 1] === '0' ? 5 : 2;
      else return acrossLines ? at : (this.after(/\s*(?=["'])/y, at) ?? at);
    }
  }

  private isInsideLiteral(place: number): boolean {
    const { text } = this;
    for (; this.followed < place; this.followed++) {
      const at = this.followed;
      if (text[at] === "'") this.isInLiteral = !this.isInLiteral;
      else if (!this.isInLiteral && text.startsWith('/*', at)) this.followed = this.indexOf('*/', at);
      else if (!this.isInLiteral && text.startsWith('--', at)) this.followed = this.indexOf('\n', at);
    }
    // Having been carried past the place, we know that it lies in a comment, where anything may stand.
    return this.isInLiteral || this.followed > place;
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
