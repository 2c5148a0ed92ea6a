/** `key == x` does not look into bulk calls. This makes the filter that does, so that users can be told what they missed. */

import type { Expression } from './syntax.ts';
import type { Token } from './tokens.ts';

export interface Widened {
  readonly expression: Expression;
  /** The terms that differ, as one would type them. */
  readonly advice: string;
}

/** Undefined if `expression`, which was parsed from `source`, asks for no key. */
export function widenToBulk(expression: Expression, source: string): Widened | undefined {
  const terms = { keys: [] as string[], types: [] as string[] };
  const spelt = ({ position, length }: Token): string => source.slice(position, position + length);
  function widen(part: Expression): Expression {
    if ('operands' in part) return { ...part, operands: part.operands.map(widen) };
    if (part.type !== 'compare' || (part.operator !== '==' && part.operator !== 'in')) return part;
    const text = part.name.text.replace(/^key(?:Type)?(?=$|\.)/, '$&s');
    if (text === part.name.text) return part;
    const literals = part.literals.map(spelt).join(', ');
    const term = part.operator === 'in' ? `${text} in {${literals}}` : `${text} == ${literals}`;
    (text === 'keyTypes' ? terms.types : terms.keys).push(term);
    return { ...part, name: { ...part.name, text } };
  }
  const widened = widen(expression);
  if (terms.keys.length === 0) return undefined;
  return { expression: widened, advice: [terms.keys.join(' or '), ...terms.types].join(' with ') };
}
