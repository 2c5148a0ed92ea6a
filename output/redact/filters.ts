import type { Protocol } from '../../dissectors/engine/protocol.ts';
import type { Condition } from '../../records/filter/filter.ts';
import type { Part } from '../../records/filter/members.ts';

// biome-ignore format: a list of words
const SHOWN: readonly Part[] = ['n', 'seconds', 'nanos', 'digits', 'packet', 'sender', 'kind', 'code', 'size', 'request', 'latencyUs', 'waitedUs', 'keyType', 'valueType', 'status', 'dialect', 'effect'];
const SHOWN_UNLESS_DESCRIBED: readonly Part[] = ['op', 'id', 'target'];

/** Whether it may depend on something that a redacted record lacks. */
export function readsHiddenData(condition: Condition, protocols: readonly Protocol[]): boolean {
  if (condition.type === 'not') return readsHiddenData(condition.operand, protocols);
  if (condition.type !== 'term') return condition.operands.some((it) => readsHiddenData(it, protocols));
  const shown = protocols.some(({ isDescribed }) => isDescribed) ? SHOWN : [...SHOWN, ...SHOWN_UNLESS_DESCRIBED];
  const { needsTree, reads } = condition.accessor;
  return needsTree || !reads.every((part) => shown.includes(part));
}
