import { Catalogue } from '../dissectors/engine/catalogue.ts';
import type { Range } from '../dissectors/engine/message.ts';
import { DERIVED, type TreeNode, walk } from '../dissectors/engine/tree.ts';
import { asText, MASK } from '../dissectors/engine/value.ts';
import type { SpecParser } from '../dissectors/kaitai/parser.ts';
import { SpecTree } from '../dissectors/kaitai/spec-tree.ts';
import type { TrafficRecord } from '../records/record.ts';
import { preview } from '../records/text/preview.ts';

export interface Opinion {
  /** Our fields that the description has too, with the same bytes and the same value. */
  readonly confirmed: ReadonlySet<TreeNode>;
  readonly disagreements: readonly (Range & { readonly text: string })[];
}

/** A part of a message, and the type in the description that reads it; none for the root type. */
type Part = Range & { readonly type?: string };

const whole = ({ size = 0 }: TrafficRecord): Part => ({ offset: 0, size });
const startsWithField = (node: TreeNode, name: string, index = 0): boolean =>
  node.children?.[index]?.field.name === name;

/** The descriptions of Ignite and Hazelcast do not know where an operation has its values, so our tree says that. */
const PARTS: Readonly<Record<string, (record: TrafficRecord) => Part[]>> = {
  ignite(record): Part[] {
    const hasFlags = record.tree().some(({ field }) => field.name === 'ignite.flags');
    const isRequest = record.from === 'client';
    const handshake = isRequest ? 'handshake_request' : 'handshake_reply';
    const reply = hasFlags ? 'reply' : 'old_reply';
    const type = record.traits.session === 'login' ? handshake : isRequest ? 'request' : reply;
    const values = [...walk(record.tree())].filter((node) => startsWithField(node, 'ignite.data.type'));
    const isWrapped = (node: TreeNode): boolean => node.field.name === 'ignite.data.content';
    const outermost = values.filter((node, index) => isWrapped(node) || !isInsideEarlier(values, index));
    return [
      whole(record),
      { type, offset: 4, size: whole(record).size - 4 },
      ...outermost.map(({ offset, size }) => ({ type: 'data', offset, size })),
    ];
  },
  hazelcast(record): Part[] {
    const nodes = [...walk(record.tree())];
    const starts = nodes.filter(({ field }) => field.name === 'hazelcast.fragment').map(({ offset }) => offset);
    const ends = [...starts.slice(1), whole(record).size];
    const messages =
      starts.length > 0
        ? starts.map((offset, index) => ({ offset, size: (ends[index] as number) - offset }))
        : [whole(record)];
    const data = nodes.filter((node) => startsWithField(node, 'hazelcast.data.partitionHash', 1));
    return [...messages, ...data.map(({ offset, size }) => ({ type: 'data', offset: offset + 6, size: size - 6 }))];
  },
};

/** The nodes are in wire order, each before those inside it. */
function isInsideEarlier(nodes: readonly TreeNode[], index: number): boolean {
  const { offset } = nodes[index] as TreeNode;
  return nodes.slice(Math.max(0, index - 64), index).some((earlier) => earlier.offset + earlier.size > offset);
}

/** Reads a message again, with the code that Kaitai made of our description, and compares field by field. */
export function secondOpinion(record: TrafficRecord, parser: SpecParser): Opinion {
  const { bytes: buffer, start = 0, end = 0 } = record.encoded?.frame ?? { bytes: Buffer.alloc(0) };
  const bytes = buffer.subarray(start, end);
  const ours = new Map<string, TreeNode[]>();
  /** For each byte, the end of the leaf that begins there. */
  const leafEnds = new Map<number, number>();
  for (const node of walk(record.tree())) {
    if (node.offset === DERIVED || node.size === 0) continue;
    ours.set(`${node.offset}+${node.size}`, [...(ours.get(`${node.offset}+${node.size}`) ?? []), node]);
    if (!node.children?.some(({ offset }) => offset !== DERIVED)) leafEnds.set(node.offset, node.offset + node.size);
  }
  const confirmed = new Set<TreeNode>();
  const disagreements: (Range & { text: string })[] = [];
  const options = { withInstances: false, mostNodes: Number.POSITIVE_INFINITY, deepest: Number.POSITIVE_INFINITY };
  const tree = new SpecTree(parser, new Catalogue(), bytes, options);

  for (const part of PARTS[record.protocol]?.(record) ?? [whole(record)]) {
    const type = (part.type === undefined ? undefined : parser.findType(part.type)) ?? parser.root;
    const { struct, size, failure } = parser.parse(type, bytes.subarray(part.offset, part.offset + part.size));
    if (failure !== undefined || size !== part.size) {
      disagreements.push({
        ...part,
        text: `the Kaitai type ${type.name} ${failure ? `fails here: ${failure}` : `takes ${size} of these ${part.size} bytes`}`,
      });
      continue;
    }
    for (const theirs of walk(tree.nodesOf(struct))) {
      if (theirs.children || theirs.size === 0 || theirs.value === undefined) continue;
      const twins = ours.get(`${theirs.offset}+${theirs.size}`)?.filter(({ value }) => value !== undefined) ?? [];
      const agreeing = twins.filter((twin) => agree(twin, theirs));
      for (const twin of agreeing) confirmed.add(twin);
      const conflict = agreeing.length === 0 ? conflictOf(theirs, twins, leafEnds) : undefined;
      if (conflict)
        disagreements.push({
          offset: theirs.offset,
          size: theirs.size,
          text: `Kaitai reads ${theirs.field.key} as ${preview(theirs.value, 40)}, but ${conflict}`,
        });
    }
  }
  return { confirmed, disagreements };
}

const isNumber = ({ value }: TreeNode): boolean => typeof value === 'number' || typeof value === 'boolean';

/** Raw bytes in the description agree with whatever we make of them, unless both are text. */
function agree(ours: TreeNode, theirs: TreeNode): boolean {
  const [mine = null, other = null] = [ours.value, theirs.value];
  if (mine === MASK || asText(mine) === asText(other) || (mine === null && ours.children)) return true;
  if (typeof mine === 'boolean' && typeof other === 'number') return mine === (other !== 0);
  if (typeof mine === 'string' && typeof other === 'number') return mine.length === 1 && mine.charCodeAt(0) === other;
  if (typeof other === 'number')
    return typeof mine === 'number' && theirs.size === 4 && Math.fround(mine) === other && !Number.isInteger(other);
  const isInteger =
    theirs.size === 8 && typeof other === 'string' && /^-?\d+$/.test(other) && Buffer.byteLength(other) !== 8;
  if (isInteger) return typeof mine === 'number' && mine === Number(other);
  return !(typeof mine === 'string' && typeof other === 'string' && Buffer.byteLength(mine) === ours.size);
}

function conflictOf(
  theirs: TreeNode,
  twins: readonly TreeNode[],
  leafEnds: ReadonlyMap<number, number>,
): string | undefined {
  const twin = twins.at(-1);
  if (twin) return `gridtap reads ${twin.field.key} as ${preview(twin.value ?? null, 40)}`;
  const ourEnd = leafEnds.get(theirs.offset);
  // We may show several of its fields as one, such as a masked secret, but may not cut a number in two.
  return isNumber(theirs) && ourEnd !== undefined && ourEnd < theirs.offset + theirs.size
    ? 'gridtap ends a field inside it'
    : undefined;
}
