import { COMMON } from '../dissectors/engine/common.ts';
import { diagnose } from '../dissectors/engine/message.ts';
import { bitsOf, DERIVED, meaningOf, plainFields, type TreeNode } from '../dissectors/engine/tree.ts';
import type { JsonNode, JsonRecord } from './json-record.ts';
import type { TrafficRecord } from './record.ts';
import { isoTime } from './time.ts';

export function toJson(record: TrafficRecord, ranges: boolean): JsonRecord {
  const tree = record.encoded && record.tree();
  const { message, diagnostics } = record;
  return {
    n: record.n,
    time: isoTime(record.at),
    packet: record.at.packet || undefined,
    conn: record.connection.conn,
    src: record.src,
    dst: record.dst,
    protocol: record.protocol,
    dialect: message.dialect,
    kind: record.kind,
    op: record.op,
    code: record.code,
    id: record.id,
    size: record.size,
    target: record.target,
    key: record.key,
    value: message.value,
    status: message.status,
    error: message.error,
    request: record.request?.n,
    latencyUs: record.latencyUs,
    diagnostics: diagnostics.length > 0 ? diagnostics : undefined,
    fields: tree && plainFields(tree),
    tree: ranges ? tree?.map(toJsonNode) : undefined,
  };
}

function toJsonNode(node: TreeNode): JsonNode {
  const onWire = node.offset !== DERIVED;
  const children = node.children?.length ? node.children.map(toJsonNode) : undefined;
  return {
    name: node.field.name,
    label: node.label,
    offset: onWire ? node.offset : undefined,
    size: onWire ? node.size : undefined,
    // A composite's value is in its children; repeating it at each level would square the output.
    value: children && typeof node.value === 'object' && node.value !== null ? undefined : node.value,
    meaning: meaningOf(node),
    bits: bitsOf(node),
    children,
  };
}

const RAW_CONTROLS = /[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;

/** JSON that is safe to print on a terminal. */
export function stringify(value: unknown, indent?: number): string {
  return JSON.stringify(value, undefined, indent).replace(
    RAW_CONTROLS,
    (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function jsonLine(record: TrafficRecord, ranges: boolean): string {
  const json = toJson(record, ranges);
  try {
    return stringify(json);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    const tooLong = diagnose(
      COMMON.limit,
      'value, fields and tree are left out: their JSON exceeds the longest string that Node.js can hold',
    );
    return stringify({
      ...json,
      value: undefined,
      fields: undefined,
      tree: undefined,
      diagnostics: [...record.diagnostics, tooLong],
    });
  }
}
