/** Finds the values that one SQL statement gives to a secret name, or compares with one. */

import type { Token } from '../sql-tokens.ts';
import type { Found } from './found.ts';
import { namesSecret } from './names.ts';

/** What stands in brackets, or between CASE and END. */
interface Group {
  readonly kind: 'group';
  /** The token that opens it. */
  readonly text: string;
  readonly parts: Part[];
}
type Part = Token | Group;

const words = (list: string): ReadonlySet<string> => new Set(list.split(' '));
const CLOSINGS = new Map(Object.entries({ '(': ')', '[': ']', '{': '}', CASE: 'END' }));
const COMPARISONS = words('= == != <> <=> := => : LIKE ILIKE REGEXP RLIKE SIMILAR IN IS BETWEEN DEFAULT ~');
const ORDERINGS = words('< <= > >=');
const CLAUSES = words(
  'SELECT FROM WHERE SET VALUES ON JOIN USING GROUP HAVING ORDER LIMIT OFFSET FETCH UNION EXCEPT INTERSECT MINUS RETURNING OPTIONS WITH',
);
const NAMES_COLUMNS = words('INTO INSERT WITH FROM JOIN USING');
const NAMES_SOURCES = words('WITH FROM JOIN USING');
const CONNECTIVES = words(', AND OR WHEN THEN ELSE');
const ARITHMETIC = words('+ - * / %');
const SIZED_TYPES = words('CHAR VARCHAR NVARCHAR BINARY VARBINARY DECIMAL');
const ACCOUNT_STATEMENT = /^(?:(?:CREATE|ALTER) (?:OR REPLACE )?(?:USER|ROLE|LOGIN)|GRANT|SET)\b/;
/** Deeper brackets are read as a part of the one around them. */
const MOST_DEPTH = 64;

export class Statement {
  /** Here a bare word may be a password. Elsewhere it is a column. */
  private readonly isAboutAccount: boolean;
  /** The places of secret names in the statement's lists of columns, and the rows that may fill those. */
  private readonly secretColumns = new Set<number>();
  private readonly rows: Part[][] = [];
  /** How many columns an insert names, if one is secret, and the subqueries and table functions that it may draw on. */
  private insertWidth = 0;
  private readonly sources: Group[] = [];
  private readonly masked = new Set<Token>();
  private maskedUpTo = 0;

  /** `tokens` are without comments. */
  constructor(
    private readonly sql: string,
    private readonly tokens: readonly Token[],
    private readonly found: Found,
  ) {
    const opening = tokens.slice(0, 4).map(({ text }) => text);
    this.isAboutAccount = ACCOUNT_STATEMENT.test(opening.join(' '));
  }

  search(): void {
    this.visit(grouped(this.tokens), false);
    if (this.secretColumns.size === 0) return;
    const areMatched = this.rows.map((row) => this.maskRow(row));
    if (this.insertWidth > 0 && areMatched.includes(false)) this.maskValues(literalsIn(this.sources));
  }

  /** Says whether each secret column has a literal of its own in the row. If not, its value may come from anywhere. */
  private maskRow(row: Part[]): boolean {
    const cells = cellsOf(row);
    const isCutShort = cells.length < this.insertWidth && row.at(-1) === this.tokens.at(-1);
    const hasOtherWidth = this.insertWidth > 0 && cells.length !== this.insertWidth && !isCutShort;
    // A stray backslash means another dialect, in which the statement is read again.
    if (hasOtherWidth && !row.some(({ text }) => text === '\\')) this.maskValues(literalsIn(row));
    const secrets = cells.filter((_, place) => this.secretColumns.has(place));
    for (const cell of secrets) this.maskValues(cell);
    return !hasOtherWidth && secrets.length > 0 && secrets.every((cell) => cell.length > 0 && cell.every(isLiteral));
  }

  private visit(parts: Part[], isInRow: boolean): void {
    // A column's SET DEFAULT begins no clause.
    const joined = parts.filter(({ text }, at) => text !== 'SET' || parts[at + 1]?.text !== 'DEFAULT');
    for (const term of split(joined, endsTerm)) this.term(term);
    let clause = '';
    let selected: Part[] = [];
    parts.forEach((part, at) => {
      if (CLAUSES.has(part.text) || part.text === 'INTO' || part.text === 'INSERT') {
        clause = part.text;
        selected = [];
        if (clause === 'SELECT' && !isInRow) this.rows.push(selected);
      } else if (clause === 'SELECT' && part.kind !== 'name') selected.push(part);
      else if (clause === 'VALUES' && !isInRow && part.text !== ',')
        this.rows.push(part.kind === 'group' ? part.parts : [part]);
      this.keyword(parts, at);
      if (part.kind !== 'group') return;
      const isRow = clause === 'SELECT' || clause === 'VALUES';
      if (NAMES_COLUMNS.has(clause) && !['KEY', 'USING'].includes(parts[at - 1]?.text ?? ''))
        this.columns(part, clause);
      if (NAMES_SOURCES.has(clause)) this.sources.push(part);
      this.visit(part.parts, isInRow || isRow);
    });
  }

  /** `INTO users (name, password)`, and the same behind an alias or in `WITH`. */
  private columns({ parts }: Group, clause: string): void {
    if (parts.some(({ text }) => text === '(' || CLAUSES.has(text))) return;
    cellsOf(parts).forEach((column, place, all) => {
      if (!this.hasSecretName(column)) return;
      this.secretColumns.add(place);
      if (!NAMES_SOURCES.has(clause)) this.insertWidth = all.length;
    });
  }

  /** A comparison or an assignment has its secret on the other side from the name. */
  private term(parts: Part[]): void {
    const at = parts.findIndex(({ text }) => COMPARISONS.has(text));
    if (at < 0) {
      if (parts.at(-2)?.text === 'AS' && this.hasSecretName(parts.slice(-1))) this.maskValues(parts.slice(0, -2));
      this.ordering(parts);
      return;
    }
    const [left, right] = [parts.slice(0, at), parts.slice(at + 1)];
    if (parts[at]?.text === '=' && this.pairs(left, parts[at], right)) return;
    const [key, value] = [left.at(-1), right[0]];
    const isOption = key?.kind === 'string' && namesSecret(this.sql.slice(key.start, key.end));
    const isNamedLeft = this.hasSecretName(left);
    if (isNamedLeft || isOption) {
      const mayBeBare = isOption || this.isAboutAccount || parts[at]?.text === ':';
      if (mayBeBare && value?.kind === 'word' && right[1]?.kind !== 'group') this.maskBare(value, /[^\s,;)]*/y);
      this.maskValues(right);
    }
    if (!isNamedLeft && this.hasSecretName(right) && !(isOption && value?.kind === 'name'))
      this.maskValues(left.filter(({ kind }) => kind !== 'name'));
  }

  /** `(name, password) = ('ada', 'x')` is a term for each place. Says whether the sides are two such rows. */
  private pairs(left: Part[], equals: Part, right: Part[]): boolean {
    const [names, values] = [rowOf(left), rowOf(right)];
    if (names.length < 2 || names.length !== values.length) return false;
    for (const [place, name] of names.entries()) this.term([...name, equals, ...(values[place] ?? [])]);
    return true;
  }

  /** `password >= 'x'`. A number there is a length, a count or a time, as in `LENGTH(password) > 8`. */
  private ordering(parts: Part[]): void {
    if (parts.some(({ text }) => ORDERINGS.has(text)) && this.hasSecretName(parts))
      this.maskValues(literalsIn(parts).filter(({ kind }) => kind !== 'number'));
  }

  /** `PASSWORD 'x'` and `IDENTIFIED [WITH plugin] BY 'x'`. */
  private keyword(parts: Part[], at: number): void {
    const part = parts[at];
    if (part?.kind !== 'word') return;
    const isIdentified = part.text === 'IDENTIFIED';
    const isPassword = isIdentified || part.text === 'PASSWORD';
    let next = at + 1;
    if (isIdentified) next += parts[next]?.text === 'WITH' ? 3 : 1;
    else if (parts[next]?.text === 'WHEN' && at === 0 && this.isSecretName(part)) this.maskValues(parts.slice(next));
    const value = parts[next];
    if (!value || (isIdentified ? !['BY', 'AS'].includes(parts[next - 1]?.text ?? '') : !this.isSecretName(part)))
      return;
    const isCertain = isIdentified || (isPassword && this.isAboutAccount);
    if (value.kind === 'string' || value.kind === 'marker' || (isCertain && value.kind === 'name')) {
      // SQL joins literals that follow each other.
      do this.maskValue(parts[next++] as Token);
      while (parts[next]?.kind === 'string' || (parts[next]?.text === '||' && parts[++next]?.kind === 'string'));
    } else if (value.kind === 'group') {
      if (isPassword) this.maskValues(value.parts);
    } else if (isCertain && !COMPARISONS.has(value.text) && !['FOR', 'PASSWORD', ','].includes(value.text))
      this.maskBare(value, /\S*[^\s;]/y);
  }

  /** A subquery's names say nothing about the expression around it. */
  private hasSecretName(parts: readonly Part[]): boolean {
    return parts.some((part) =>
      part.kind === 'group'
        ? !part.parts.some(({ text }) => text === 'WHERE') && this.hasSecretName(part.parts)
        : this.isSecretName(part),
    );
  }

  private isSecretName({ kind, start, end }: Token): boolean {
    if (kind !== 'word') return kind === 'name' && namesSecret(this.sql.slice(start, end));
    // An option's name may be several tokens, as in api-key.
    return namesSecret(this.sql.slice(start, end) + (/^[.-]\w+/.exec(this.sql.slice(end, end + 8))?.[0] ?? ''));
  }

  private maskValues(parts: readonly Part[]): void {
    parts.forEach((part, at) => {
      const previous = parts[at - 1]?.text ?? '';
      if (part.kind === 'group') {
        if (!SIZED_TYPES.has(previous)) this.maskValues(withoutConditions(part));
      } else if (part.kind === 'name') {
        // Some take double quotes for those of a string.
        if (part.text === '"' && ['', ',', '||'].includes(previous) && parts[at + 1]?.text !== '.')
          this.maskValue(part);
      } else if (part.kind === 'number') {
        if (at < 2 || !ARITHMETIC.has(previous)) this.maskValue(part);
      } else if (part.kind === 'string' || part.kind === 'marker') this.maskValue(part);
    });
  }

  private maskValue(token: Token): void {
    if (token.kind === 'marker') this.found.isInArguments = true;
    else if (!this.masked.has(token)) this.found.spans.push([token.start, token.end]);
    this.masked.add(token);
  }

  /** A password without its quotes may be any number of tokens. */
  private maskBare({ start }: Token, extent: RegExp): void {
    if (start < this.maskedUpTo && start >= (this.found.spans.at(-1)?.[0] ?? 0)) return;
    extent.lastIndex = start;
    if (!extent.test(this.sql)) return;
    this.maskedUpTo = extent.lastIndex;
    this.found.spans.push([start, extent.lastIndex]);
  }
}

function grouped(tokens: readonly Token[]): Part[] {
  const whole: Group = { kind: 'group', text: '', parts: [] };
  const open = [whole];
  for (const token of tokens) {
    const group = open.at(-1) ?? whole;
    if (token.text === CLOSINGS.get(group.text)) {
      open.pop();
      const around = open.at(-1)?.parts ?? [];
      if (isErrorCode(group) && around.at(-2)?.text !== 'ARRAY') around.pop();
    } else if (CLOSINGS.has(token.text) && open.length < MOST_DEPTH) {
      const inner: Group = { kind: 'group', text: token.text, parts: [] };
      group.parts.push(inner);
      open.push(inner);
    } else group.parts.push(token);
  }
  return whole.parts;
}

/** H2 puts its error code and build behind the statement that it quotes, as in `[42000-197]`. */
const isErrorCode = ({ text, parts }: Group): boolean =>
  text === '[' && parts.length === 3 && /^\d{5}-\d{3}$/.test(parts.map((part) => part.text).join(''));

const isLiteral = ({ kind }: Part): boolean => kind === 'string' || kind === 'number' || kind === 'marker';

const literalsIn = (parts: readonly Part[]): Part[] =>
  parts.flatMap((part, at) => {
    if (part.kind !== 'group') return isLiteral(part) ? [part] : [];
    return SIZED_TYPES.has(parts[at - 1]?.text ?? '') ? [] : literalsIn(part.parts);
  });

const cellsOf = (parts: readonly Part[]): Part[][] => split(parts, ({ text }) => text === ',');

/** The cells of a side that is only a list in brackets, and no subquery. */
function rowOf([first, ...rest]: readonly Part[]): Part[][] {
  if (first?.kind !== 'group' || first.text !== '(' || rest.length > 0) return [];
  return first.parts.some(({ text }) => CLAUSES.has(text)) ? [] : cellsOf(first.parts);
}

/** The conditions of `CASE WHEN` are no part of its value. They are searched as terms of their own. */
function withoutConditions({ text, parts }: Group): Part[] {
  if (text !== 'CASE' || parts[0]?.text !== 'WHEN') return parts;
  let isCondition = false;
  return parts.filter((part) => {
    if (part.text === 'WHEN' || part.text === 'THEN') isCondition = part.text === 'WHEN';
    return !isCondition;
  });
}

function endsTerm({ text }: Part, term: readonly Part[]): boolean {
  if (text === 'AND' && term.at(-2)?.text === 'BETWEEN') return false;
  if (text === 'FROM' && term.at(-1)?.text === 'DISTINCT') return false;
  return CLAUSES.has(text) || CONNECTIVES.has(text);
}

function split(parts: readonly Part[], isSeparator: (part: Part, before: readonly Part[]) => boolean): Part[][] {
  let piece: Part[] = [];
  const pieces = [piece];
  for (const part of parts) {
    if (isSeparator(part, piece)) {
      piece = [];
      pieces.push(piece);
    } else piece.push(part);
  }
  return pieces;
}
