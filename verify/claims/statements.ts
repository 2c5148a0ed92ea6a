/** Takes a comment apart into what it says. Whether that is true is decided elsewhere. */

export interface Statement {
  /** As it is written. */
  readonly text: string;
  /** Empty if it names nothing. */
  readonly name: string;
  readonly claimed: string;
  /** What joins the two. With nothing between them, a number may as well be a size or an ordinal. */
  readonly sign: '=' | ':' | '';
  /** It may be about something else than the bytes. */
  readonly isAside?: boolean;
}

const ASSIGNMENT = /([A-Za-z][\w.-]*(?: [A-Za-z][\w.-]*){0,3})(?: ?\(_*)?\s*(=|:\s)\s*(?=[^\s=])/g;
const NAME_AND_NUMBER = /^(?:([A-Za-z][\w .]*?)(?:\s*[([]\s*|,? (?:is )?))??(-?\d[^)\]]*)[)\]]?/;
const SYMBOL_ALONE = /^(?:[A-Z]+(?:_[A-Z]+)+|[A-Z]\w+\.[A-Z]\w+)(?=\s*$)/;
const QUOTED = /"(?:[^"\\]|\\.)*"/g;
/** Around a quoted text, these make it a name or an example, and not the content. */
const NOT_CONTENT =
  /" (?:field|param\w*|property|attribute|member|frame|section)\b|\b(?:e\.g|not|like|such as|see|called|named|or)\b/i;
const ASIDE =
  /\b(?:offset|pos|position|bit|default|max\w*|min\w*|since|note|see|step|test|case|example|e\.g|line|todo|total|section)\b|^(?:frame|field|arg|entry)$/i;
const TYPE_IN_FRONT = /^(?:[us]?int\d*|[uis]\d+|byte|short|long)(?: ?[LB]E)?:\s+(?=[a-z][a-z ]*(?:, | \(| = )-?\d)/i;
const SIZE_OF_TEXT = /(?<=(?:^(?:string|text|key|value|name)|""),? \(?)\d+ bytes?(?=\)|, ""|$)/i;

export function statementsIn(comment: string): Statement[] {
  const [size] = (comment.includes('"') && SIZE_OF_TEXT.exec(comment.replace(QUOTED, '""'))) || [];
  const statements = valuesIn(comment.replace(TYPE_IN_FRONT, ''));
  return size ? [...statements, { text: size, name: 'length', claimed: size, sign: '' }] : statements;
}

function valuesIn(comment: string): Statement[] {
  const [quoted, another] = comment.match(QUOTED) ?? [];
  // A text may have quotes of its own, as JSON does.
  const literal = quoted && comment.startsWith(quoted) && (comment.endsWith('"') ? comment : quoted);
  if (literal) return [{ text: literal, name: '', claimed: literal, sign: '' }];
  const masked = comment.replace(/"[^"]*"|\([^)]*\)/g, (aside) => aside[0] + '_'.repeat(aside.length - 1));
  const assignments = [...masked.matchAll(ASSIGNMENT)];
  if (assignments.length > 0)
    return assignments.map(({ 0: head, 1: name = '', 2: sign, index }, position) => {
      const text = comment.slice(index, assignments[position + 1]?.index).replace(/[\s,;]+$/, '');
      const claimed = text.slice(head.length);
      return { text, name, claimed, sign: sign === '=' ? '=' : ':', isAside: ASIDE.test(name) };
    });
  if (quoted)
    return [{ text: quoted, name: '', claimed: quoted, sign: '', isAside: !!another || NOT_CONTENT.test(comment) }];
  const [text, name = '', claimed = text] = SYMBOL_ALONE.exec(comment) ?? NAME_AND_NUMBER.exec(comment) ?? [];
  if (text && claimed) return [{ text, name, claimed, sign: '', isAside: /\w\s+\w|\d[.)]/.test(name ? '' : claimed) }];
  return /(?<![\w-])\d/.test(comment) ? [{ text: comment, name: '', claimed: comment, sign: '', isAside: true }] : [];
}

/** The name that a comment begins with, if it gives the bytes no other. */
export const labelIn = (comment: string): string =>
  /^[A-Za-z][\w .-]*?(?=\s*(?:$|[=:]|\s-?\d|\((?:-?\d|u?int|long)))/.exec(comment)?.[0] ?? '';
