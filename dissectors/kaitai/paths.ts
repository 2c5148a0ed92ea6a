/** What a dotted path can give, judged by the description alone. */

import { type Attribute, attributesOf } from './ksy.ts';
import type { SpecParser, StructType } from './parser.ts';

export type Path = readonly string[];

/** An attribute at which a path ends. Through a switch, a path can have several. */
export interface End {
  readonly attribute: Attribute;
  readonly owner: StructType;
  /** The first step that is a list. */
  readonly repeated: string | undefined;
}

export function follow(parser: SpecParser, owner: StructType, [first, ...rest]: Path, outerList?: string): End[] {
  const attribute = attributesOf(owner.spec).find(({ id }) => id === first)?.attribute;
  if (!attribute) return [];
  const repeated = outerList ?? (attribute.repeat === undefined ? undefined : first);
  if (rest.length === 0) return [{ attribute, owner, repeated }];
  return parser.typesOf(attribute, owner).flatMap((inner) => follow(parser, inner, rest, repeated));
}

export function whyNoValue(parser: SpecParser, { attribute, owner, repeated }: End): string | undefined {
  if (repeated !== undefined) return `${repeated} is repeated; name an instance that picks one item`;
  const isStructure = typeNamesOf(attribute).every((name) => parser.findType(name, owner));
  return isStructure ? 'it is a structure; name one of its fields' : undefined;
}

/** Whether it is known to be an integer, so that the only names it has are those of its enum. */
export function isNumber({ attribute }: End): boolean {
  return attribute.enum !== undefined || typeNamesOf(attribute).every((name) => INTEGER.test(name));
}

/** A single bit is a boolean. */
const INTEGER = /^([us][1248]|b([2-9]|\d\d))([bl]e)?$/;

/** '' stands for bytes, or for the result of an expression. */
function typeNamesOf({ type = '', size, 'size-eos': toEnd, ...others }: Attribute): string[] {
  if (typeof type === 'string') return [type];
  const mayStayBytes = !('_' in type.cases) && (size !== undefined || toEnd || 'terminator' in others);
  return [...Object.values(type.cases), ...(mayStayBytes ? [''] : [])];
}
