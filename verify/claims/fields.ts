/** Claims about fields. A comment speaks of the bytes beside it, and is wrong only if no ordinary reading of it is true. */

import { Catalogue } from '../../dissectors/engine/catalogue.ts';
import type { Range } from '../../dissectors/engine/message.ts';
import { DERIVED, TreeNode, walk } from '../../dissectors/engine/tree.ts';
import type { TrafficRecord } from '../../records/record.ts';
import type { Annotation } from '../document.ts';
import type { Row } from '../hex/block.ts';
import { SAMPLE } from '../problems.ts';
import { type Claim, trueOrUnchecked } from './claim.ts';
import { compare, givesSize } from './compare.ts';
import { labelIn, type Statement, statementsIn } from './statements.ts';
import { areAmong, areSame, wordsOf } from './words.ts';

const LIST_ITEM = /^\s*(?:[-*+]\s+)?(.+?)\s*(?::|\s=\s)\s*(.*?)\s*$/;
const SUM = /^(\d+)\s*\(((?:\d+[A-Za-z_ ]*\+\s*)+\d+[A-Za-z_ ]*)\)/;
const FOLLOWING = /^\d+(?= (?:more )?bytes? (?:follows?|to follow|following|remains?|remaining)\.?$)/i;
/** Words that people use for many a field. */
const VAGUE = wordsOf('length count type code id op flags version status name value data content header frame message');
const FIT = { none: 0, described: 1, partly: 2, qualified: 3, exactly: 4 } as const;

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
  if (areAmong(own, words) && areAmong(qualifiers, known)) return FIT.qualified;
  if (areAmong(words, path) && words.some((word) => own.includes(word))) return FIT.partly;
  return areAmong(words, wordsOf(field.description)) ? FIT.described : FIT.none;
}

const contains = (outer: Range, { offset, size }: Range): boolean =>
  offset >= outer.offset && offset + size <= outer.offset + outer.size;

export class FieldClaims {
  readonly nodes: TreeNode[];

  /** Nothing is checked against the `unknown` bytes. */
  constructor(
    private readonly record: TrafficRecord,
    private readonly unknown: readonly Range[],
  ) {
    this.nodes = [...walk(record.tree())].filter(({ value }) => value !== undefined);
  }

  ofComments(rows: readonly (Row & Range)[]): Claim[] {
    const remarks = rows.flatMap(({ line, comment, offset, size }) => {
      if (!comment) return [];
      const range = { offset, size };
      const beside = this.nodes.filter((node) => node.offset !== DERIVED && overlap(node, range));
      const label = labelIn(comment);
      return { line, comment, range, beside, label, meant: this.namedElsewhere(label, beside) };
    });
    return remarks.flatMap(({ line, comment, range, beside, label, meant }): Claim[] => {
      const statements = statementsIn(comment);
      const isExchanged =
        meant && remarks.some((it) => it.meant && overlap(it.meant, range) && overlap(meant, it.range));
      const here = beside.findLast((node) => contains(node, range) && node.field.key !== 'content');
      if (meant && here && statements.length < 2 && (isExchanged || !areAmong(wordsOf(label), VAGUE))) {
        const explanation = `these bytes are ${here.label ?? here.field.key}; ${label} is at offset ${meant.offset}`;
        return [{ line, text: label, outcome: 'fails', problem: SAMPLE.wrongClaim, explanation, range }];
      }
      const claims = statements.map((it) => this.ofStatement(line, it, range, beside, statements.length));
      return [...claims, ...statements.flatMap((it) => ofSum(line, it))];
    });
  }

  /** The one field that has this very name, if nothing `beside` the comment could be called so. */
  private namedElsewhere(label: string, beside: readonly TreeNode[]): TreeNode | undefined {
    const telling = wordsOf(label).filter((word) => !VAGUE.includes(word));
    const mayBeCalledSo = (node: TreeNode): boolean =>
      fitOf(label, node) >= (telling.length > 0 ? FIT.described : FIT.partly) ||
      wordsOf(`${node.field.key} ${node.field.description}`).some((word) => telling.includes(word));
    if (label === '' || this.unknown.length > 0 || beside.some(mayBeCalledSo)) return undefined;
    const [node, another] = this.bestFitting(label, this.nodes, FIT.exactly);
    return another || node?.offset === DERIVED ? undefined : node;
  }

  /** Checks a statement against the field that it names, or else against any field on its line. */
  private ofStatement(line: number, said: Statement, range: Range, beside: TreeNode[], statements: number): Claim {
    const { text, name, claimed, sign } = said;
    const [following] = FOLLOWING.exec(text) ?? [];
    const left = this.record.bytes().length - range.offset - range.size;
    const counters = beside.filter((node) => node.value === left && fitOf('length', node) >= FIT.partly);
    if (following && counters.length > 0) return this.judge({ line, text }, 'length', following, counters, false);
    const inside = beside.filter((node) => contains(range, node));
    const leaves = inside.filter(({ children }) => !children);
    const named = this.bestFitting(name, beside, FIT.partly);
    const isText = claimed.startsWith('"');
    const placed = (isText ? beside : inside).filter(({ size }) => isText || named.length === 0 || size === range.size);
    const mayBeBare = sign === '=' && named.length > 0;
    const claim = this.judge({ line, text }, name || 'this', claimed, [...new Set([...named, ...placed])], mayBeBare);
    // Beside a key, "value" is either the wrong field's name or the key's own value.
    const isAmbiguous = areSame(wordsOf(name), ['value']) && inside[0]?.field.key === 'key';
    if (claim.outcome === 'holds') return isAmbiguous ? { line, text, outcome: 'unchecked' } : claim;

    const bytes = this.record.bytes().subarray(range.offset, range.offset + range.size);
    const isOfSize = /length|width|bytes|bits/.test(wordsOf(name).join()) && (sign !== '=' || named.length === 0);
    const contents = [...walk(beside)].filter(({ value }) => typeof value !== 'number');
    const tails = sign ? [] : inside.map(({ offset }) => ({ size: range.offset + range.size - offset }));
    const sizes = [range, ...named, ...contents, ...tails].map(({ size }) => size);
    if (givesSize(claimed, sizes, !(isOfSize || (name && !sign))) || claimed.startsWith(`"${bytes}"`))
      return { line, text, outcome: 'holds' };

    // Where bits or bytes are packed, a name that is not the field's is that of a part of it.
    const isPacked = ({ field, size }: TreeNode): boolean =>
      !!field.bits || (!!field.hex && (size === 1 || bytes.includes(Number(claimed))));
    const isNamed = named.some(({ children }) => !children || (sign && !said.isAside));
    const hasItsBytes = isText
      ? inside.length > 0 && this.bestFitting(claimed, beside, FIT.partly).length === 0
      : statements <= Math.max(1, leaves.length) && (!name || (sign && !leaves.some(isPacked)));
    return isNamed || (hasItsBytes && !said.isAside) ? claim : trueOrUnchecked(claim);
  }

  ofListItem({ line, text: whole }: Annotation): Claim {
    const [, name = '', claimed = ''] = LIST_ITEM.exec(whole.replace(/\*\*|`/g, '')) ?? [];
    const unframed = this.nodes.filter(({ field }) => field.shape !== 'framing');
    const [node] = this.bestFitting(name, unframed, FIT.described);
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
      const node = new TreeNode(new Catalogue().field(key, ''), DERIVED, 0, value);
      return value === undefined ? [] : Object.assign(node, { meaning: key === 'op' ? op : undefined });
    });
  }

  private judge(where: Annotation, name: string, claimed: string, nodes: TreeNode[], mayBeBare: boolean): Claim {
    const known = nodes.filter((node) => !this.unknown.some((it) => node.offset === DERIVED || overlap(node, it)));
    const comparisons = known.map((node) => compare(claimed, node, this.record, mayBeBare));
    const failed = comparisons.findIndex((comparison) => typeof comparison === 'object');
    const [node, comparison] = [known[failed], comparisons[failed]];
    if (comparisons.includes('holds')) return { ...where, outcome: 'holds' };
    if (!node || typeof comparison !== 'object') return { ...where, outcome: 'unchecked' };
    const explanation = `${name} is said to be ${claimed.replace(/\s\s+/g, ' ')}, but the bytes give ${comparison.actual}`;
    const range = node.offset === DERIVED ? undefined : { offset: node.offset, size: node.size };
    return { ...where, outcome: 'fails', problem: SAMPLE.wrongClaim, explanation, range, fix: comparison.fix };
  }
}

/** As in `length = 20 (2+8+4+6)`. */
function ofSum(line: number, { claimed }: Statement): Claim[] {
  const [, total, text] = SUM.exec(claimed) ?? [];
  if (!text) return [];
  const sum = text.split('+').reduce((subtotal, term) => subtotal + Number.parseInt(term, 10), 0);
  if (sum === Number(total)) return [{ line, text, outcome: 'holds' }];
  const explanation = `this adds up to ${sum}, not ${total}`;
  return [{ line, text, outcome: 'fails', problem: SAMPLE.wrongSum, explanation }];
}
