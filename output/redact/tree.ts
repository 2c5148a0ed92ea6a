import type { BulkItem, Message } from '../../dissectors/engine/message.ts';
import { DERIVED, TreeNode } from '../../dissectors/engine/tree.ts';
import type { Value } from '../../dissectors/engine/value.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { isOverrun, type Redactor } from './redactor.ts';

/** What is shown of a value: its type and its size, as far as they are known. Null is a type. */
export function standIn(value: Value | undefined, type: string | undefined, bytes?: number): Value {
  if (value === null) return null;
  return { ...(type === undefined ? {} : { $type: type }), ...(bytes === undefined ? {} : { bytes }) };
}

/** Only what the catalogues declare. Any other node becomes a leaf, so nothing below it is seen. */
export function redactedTree(
  nodes: readonly TreeNode[],
  real: TrafficRecord,
  shown: Message,
  redactor: Redactor,
): TreeNode[] {
  const { key, value: whole, statement } = real.message;
  const itemsByKeyEnd = new Map<number | undefined, BulkItem>(real.items?.map((item) => [item.keyEnd, item]));
  const { isMalformed } = real;

  /** In a malformed message, any text may have been read from another field's bytes. */
  function mayBeMisread({ value, isNumeral }: TreeNode): boolean {
    const isSuspect = (text: Value | undefined): boolean =>
      typeof text === 'string' && (isOverrun(text) || (isMalformed && !isNumeral && text !== shown.target));
    return [value].flat().some(isSuspect);
  }

  function pseudonymOf({ field, offset, size, value }: TreeNode): Value | undefined {
    if (value === undefined || value === null) return undefined;
    const item = itemsByKeyEnd.get(offset + size);
    if (item?.key === value) return redactor.key(value, item.keyType);
    return field.disclosure === 'key' && value === key ? shown.key : undefined;
  }

  function hidden({ offset, size, value }: TreeNode): Value {
    if (statement !== undefined && value === statement && shown.statement !== undefined) return shown.statement;
    return standIn(value, value === whole ? shown.valueType : undefined, offset === DERIVED ? undefined : size);
  }

  function redact(node: TreeNode): TreeNode {
    const { field, offset, size, value, children } = node;
    if (field.disclosure === 'free' && ![value].flat().some(isComposite) && !mayBeMisread(node)) {
      const { meaning, label, isNumeral } = node;
      const copy = Object.assign(new TreeNode(field, offset, size, value), { meaning, label, isNumeral });
      // The parts of a value are declared for no one use, and would only repeat it.
      if (value === undefined) copy.children = children?.map(redact);
      return copy;
    }
    const pseudonym = pseudonymOf(node);
    if (pseudonym === undefined && isOpen(node)) {
      const shape = Array.isArray(value) ? 'list' : field.shape;
      const group = new TreeNode(shape === field.shape ? field : { ...field, shape }, offset, size, undefined);
      group.children = children?.map(redact);
      return group;
    }
    // A table of meanings or an inline shape would be applied to what stands in for the value.
    const shape = field.shape === 'framing' ? field.shape : undefined;
    const isPlain = field.means === undefined && field.shape === shape;
    return new TreeNode(
      isPlain ? field : { ...field, means: undefined, shape },
      offset,
      size,
      pseudonym ?? hidden(node),
    );
  }

  return nodes.map(redact);
}

/** Its members are fields of their own, which the declaration of the whole does not cover. */
const isComposite = (value: Value | undefined): boolean => typeof value === 'object' && value !== null;

/** One field may be a list in one message and a user's value in another, whose parts no catalogue declares. */
function isOpen({ field, value, children }: TreeNode): boolean {
  if ((field.disclosure !== 'group' && field.disclosure !== 'free') || children === undefined) return false;
  return value === undefined || children.some((child) => child.field.disclosure && child.field.shape !== 'framing');
}
