/** Claims about fields: comments beside the bytes, and lists above them. */

import { Catalogue } from '../../dissectors/engine/catalogue.ts';
import type { Range } from '../../dissectors/engine/message.ts';
import { DERIVED, TreeNode, walk } from '../../dissectors/engine/tree.ts';
import type { TrafficRecord } from '../../records/record.ts';
import type { Annotation } from '../document.ts';
import { SAMPLE } from '../problems.ts';
import { type Claim, trueOrUnchecked } from './claim.ts';
import { type Comparison, compare } from './compare.ts';
import { areAmong, areSame, wordsOf } from './words.ts';

const ASSIGNMENT = /([A-Za-z][\w.]*(?: [A-Za-z][\w.]*){0,3})\s*(?:=|:\s)\s*(?=[^\s=])/g;
const LIST_ITEM = /^\s*(?:[-*+]\s+)?(.+?)\s*(?::|\s=\s)\s*(.*?)\s*$/;
const SUM = /^(\d+)\s*\(((?:\d+[A-Za-z_ ]*\+\s*)+\d+[A-Za-z_ ]*)\)/;
const IN_BRACKETS = /^([A-Za-z][\w .]*?)\s*[([]\s*(-?(?:0x[0-9a-f]+|\d+)(?:[ -]?(?:bytes?|bits?))?)\s*[)\]]/i;
const SYMBOL_ALONE = /^(?:[A-Z]+(?:_[A-Z]+)+|[A-Z]\w+\.[A-Z]\w+)(?=\s*$)/;
const QUOTED = /"(?:[^"\\]|\\.)*"/g;
/** Around a quoted text, these make it a name or an example, and not the content. */
const NOT_CONTENT =
  /" (?:field|param\w*|property|attribute|member|frame|section)\b|\b(?:e\.g|not|like|such as|see|called|named|or)\b/i;
/** These tell where or how a field is, whichever field it is. */
const NOT_A_FIELD =
  /\b(?:offset|pos|position|index|size|len|length|width|bytes?|bits?|default|max\w*|min\w*|since|note|see|step|test|case|example|e\.g|line|todo|total|section)\b/i;
const FIT = { none: 0, described: 1, partly: 2, exactly: 3 } as const;

export function overlap(a: Range, b: Range): boolean {
  return a.offset < b.offset + b.size && b.offset < a.offset + Math.max(1, a.size);
}

/** How well a name in a document fits a field. */
function fitOf(name: string, { field, label }: TreeNode): number {
  const words = wordsOf(name);
  const own = wordsOf(label ?? field.key);
  const path = wordsOf(field.name);
  if (areSame(words, own) || words.join('') === (label ?? field.key).toLowerCase()) return FIT.exactly;
  const qualifiers = words.filter((word) => !own.includes(word));
  const known = [...path, ...wordsOf(field.description), 'op', 'message', 'total'];
  if (areAmong(own, words) && areAmong(qualifiers, known)) return FIT.partly + 0.5;
  if (areAmong(words, path) && words.some((word) => own.includes(word))) return FIT.partly;
  return areAmong(words, wordsOf(field.description)) ? FIT.described : FIT.none;
}

const isCount = ({ field }: TreeNode): boolean => /length|size|count/i.test(field.key);

export class FieldClaims {
  private readonly nodes: TreeNode[];

  /** Nothing is checked against the `unknown` bytes. */
  constructor(
    private readonly record: TrafficRecord,
    private readonly unknown: readonly Range[],
  ) {
    this.nodes = [...walk(record.tree())].filter(({ value }) => value !== undefined);
  }

  /** `range` is that of the bytes on the comment's line. */
  ofComment(line: number, comment: string, range: Range): Claim[] {
    const inside = this.nodes.filter(
      ({ offset, size }) => offset !== DERIVED && offset >= range.offset && offset + size <= range.offset + range.size,
    );
    const exact = inside.filter(({ size }) => size === range.size);
    const literal = /^"(?:[^"\\]|\\.)*"/.exec(comment)?.[0];
    if (literal) {
      const texts = inside.filter(({ value }) => typeof value === 'string' && !/^-?\d+$/.test(value));
      const last = texts.filter(({ offset, size }) => offset + size === range.offset + range.size);
      return [this.judge({ line, text: literal }, 'the text', literal, last, false)];
    }
    const assignments = [
      ...comment.replace(/"[^"]*"|\([^)]*\)/g, (aside) => aside[0] + '_'.repeat(aside.length - 1)).matchAll(ASSIGNMENT),
    ];
    if (assignments.length === 0) return this.ofRemark(line, comment, inside, exact, range);
    return assignments.flatMap(({ 0: head, 1: name = '', index }, position) => {
      const text = comment.slice(index, assignments[position + 1]?.index).replace(/[\s,;]+$/, '');
      const claimed = text.slice(head.length);
      const named = this.bestFitting(name, inside, FIT.partly);
      // Where one byte packs several things, a name that is not the field's is that of a part of it.
      const isPacked = ({ field, size }: TreeNode): boolean => size === 1 && Boolean(field.hex || field.bits);
      const placed =
        assignments.length === 1
          ? exact.filter(
              (node) =>
                !(isPacked(node) || (NOT_A_FIELD.test(name) && !(isCount(node) && /len|size/i.test(name)))) ||
                this.comparison(claimed, node, false) === 'holds',
            )
          : [];
      const claim = this.judge({ line, text }, name, claimed, [...new Set([...named, ...placed])], false);
      // "length: 4" may be the size of the length field.
      const mayBeSize =
        NOT_A_FIELD.test(name) && Number(claimed) === range.size && (head.includes(':') || named.length === 0);
      return [mayBeSize ? { line, text, outcome: 'holds' } : claim, ...ofSum(line, claimed)];
    });
  }

  /** A comment with no `=` or `:` may still have a number in brackets or a quoted text. */
  private ofRemark(
    line: number,
    comment: string,
    inside: readonly TreeNode[],
    exact: readonly TreeNode[],
    range: Range,
  ): Claim[] {
    const [text, name = '', number = ''] = IN_BRACKETS.exec(comment) ?? [];
    if (text && Number.parseInt(number, 10) === range.size && !/bit/i.test(number))
      return [{ line, text, outcome: 'holds' }];
    if (text) {
      const named = this.bestFitting(name, exact, FIT.partly);
      const claim = this.judge({ line, text }, name, number, named.length > 0 ? named : exact, false);
      return [named.length > 0 && Number(number) !== 8 * range.size ? claim : trueOrUnchecked(claim)];
    }
    const [symbol] = SYMBOL_ALONE.exec(comment) ?? [];
    if (symbol) return [this.judge({ line, text: symbol }, 'this', symbol, exact, false)];
    const [quoted, another] = comment.match(QUOTED) ?? [];
    if (!quoted) return /(?<![\w-])\d/.test(comment) ? [{ line, text: comment, outcome: 'unchecked' }] : [];
    const texts = inside.filter(
      ({ value, offset, size }) =>
        typeof value === 'string' && !/^#?-?\d+$/.test(value) && offset + size === range.offset + range.size,
    );
    const claim = this.judge({ line, text: quoted }, 'the text', quoted, texts, false);
    const isName = texts.some((node) => fitOf(quoted, node) >= FIT.partly);
    return [another || isName || NOT_CONTENT.test(comment) ? trueOrUnchecked(claim) : claim];
  }

  ofListItem({ line, text: whole }: Annotation): Claim {
    const [, name = '', claimed = ''] = LIST_ITEM.exec(whole.replace(/\*\*|`/g, '')) ?? [];
    const [node] = this.bestFitting(
      name,
      this.nodes.filter(({ field }) => field.shape !== 'framing'),
      FIT.described,
    );
    const member = this.bestFitting(name, this.members(), FIT.exactly);
    const chosen = node && (fitOf(name, node) >= FIT.partly || member.length === 0) ? [node] : member;
    const isCertain = chosen[0] !== undefined && fitOf(name, chosen[0]) >= FIT.partly;
    return this.judge({ line, text: whole.trim() }, name, claimed, chosen, isCertain && member[0]?.field.key !== 'op');
  }

  /** Of equally named fields the deepest, since a header's version or length is seldom the one that is meant. */
  private bestFitting(name: string, nodes: readonly TreeNode[], least: number): TreeNode[] {
    const best = nodes.reduce((most, node) => Math.max(most, fitOf(name, node)), least);
    const depthOf = ({ field }: TreeNode): number => field.name.split('.').length;
    return nodes.filter((node) => fitOf(name, node) === best).sort((a, b) => depthOf(b) - depthOf(a));
  }

  /** The record's own members, for names that no field has. A key or value that is absent is empty. */
  private members(): TreeNode[] {
    const { op, id, target, message } = this.record;
    const members = { op, id, target, key: message.key ?? '', value: message.value ?? '', status: message.status };
    return Object.entries(members).flatMap(([key, value]) => {
      const field = new Catalogue().field(key, '');
      return value === undefined
        ? []
        : [Object.assign(new TreeNode(field, DERIVED, 0, value), { meaning: key === 'op' ? op : undefined })];
    });
  }

  private comparison(claimed: string, node: TreeNode, isWhole: boolean): Comparison {
    const isUnknown =
      node.offset === DERIVED ? this.unknown.length > 0 : this.unknown.some((range) => overlap(node, range));
    return isUnknown ? 'unchecked' : compare(claimed, node, this.record, isWhole);
  }

  private judge(where: Annotation, name: string, claimed: string, nodes: readonly TreeNode[], isWhole: boolean): Claim {
    const comparisons = nodes.map((node) => this.comparison(claimed, node, isWhole));
    const failed = comparisons.findIndex((comparison) => typeof comparison === 'object');
    const [node, comparison] = [nodes[failed], comparisons[failed]];
    if (comparisons.includes('holds')) return { ...where, outcome: 'holds' };
    if (!node || typeof comparison !== 'object') return { ...where, outcome: 'unchecked' };
    return {
      ...where,
      outcome: 'fails',
      problem: SAMPLE.wrongClaim,
      explanation: `${name} is said to be ${claimed.replace(/\s\s+/g, ' ')}, but the bytes give ${comparison.actual}`,
      range: node.offset === DERIVED ? undefined : { offset: node.offset, size: node.size },
      fix: comparison.fix,
    };
  }
}

/** As in `length = 20 (2+8+4+6)`. */
function ofSum(line: number, claimed: string): Claim[] {
  const [, total, text] = SUM.exec(claimed) ?? [];
  if (!text) return [];
  const sum = text.split('+').reduce((subtotal, term) => subtotal + Number.parseInt(term, 10), 0);
  if (sum === Number(total)) return [{ line, text, outcome: 'holds' }];
  return [
    { line, text, outcome: 'fails', problem: SAMPLE.wrongSum, explanation: `this adds up to ${sum}, not ${total}` },
  ];
}
