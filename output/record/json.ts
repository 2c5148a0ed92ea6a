import type { Timestamp } from '../../capture/stream.ts';
import { COMMON } from '../../dissectors/engine/common.ts';
import { type Diagnostic, diagnose } from '../../dissectors/engine/message.ts';
import { bitsOf, DERIVED, meaningOf, type TreeNode } from '../../dissectors/engine/tree.ts';
import type { Value } from '../../dissectors/engine/value.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { decimalsOf, perSecond } from '../../records/text/time.ts';
import { MARK, stringify, writeFields, writeList, writeValue } from '../text/json-values.ts';
import { Phrase, TextBuffer } from '../text/text-buffer.ts';
import type { JsonNode, JsonRecord } from './json-types.ts';

const member = (name: keyof JsonRecord | keyof JsonNode): Phrase => new Phrase(`,"${name}":`);
const word = (name: keyof JsonRecord, value: string): Phrase => new Phrase(`,"${name}":"${value}"`);

// biome-ignore format: in the order of the record
const NAME = {
  n: new Phrase('{"n":'), packet: member('packet'), dialect: member('dialect'), op: member('op'), code: member('code'),
  id: member('id'), size: member('size'), target: member('target'), key: member('key'), value: member('value'),
  keyType: member('keyType'), valueType: member('valueType'), valueContent: member('valueContent'), statement: member('statement'),
  error: member('error'), request: member('request'), latencyUs: member('latencyUs'),
  diagnostics: member('diagnostics'), fields: member('fields'), tree: member('tree'),
};
// biome-ignore format: in the order of a node
const NODE = {
  name: new Phrase('{"name":'), label: member('label'), offset: member('offset'), meaning: member('meaning'),
  bits: member('bits'), children: member('children'),
};
const KINDS = new Map(['request', 'response', 'event', 'notice', 'part'].map((kind) => [kind, word('kind', kind)]));
const STATUSES = new Map(['ok', 'miss', 'error'].map((status) => [status, word('status', status)]));
const END_OF_TIME = new Phrase('Z"');
const END = new Phrase('}\n');
const ROUTES_KEPT = 1024;

const TOO_LONG = diagnose(
  COMMON.limit,
  'value, fields and tree are left out: their JSON is more than Node.js can hold',
);

/** What all records of one direction of a connection have in common. */
interface Route extends Pick<JsonRecord, 'conn' | 'src' | 'dst' | 'clientName' | 'protocol'> {
  readonly phrase: Phrase;
}

const routes = new Array<Route | undefined>(ROUTES_KEPT).fill(undefined);
const timeUpToSecond = perSecond((text) => new Phrase(`,"time":"${text}.`));

/** Writes a record as one line of JSON. */
export function writeRecord(out: TextBuffer, record: TrafficRecord, ranges: boolean): void {
  const start = out.length;
  const tree = record.encoded && record.openedTree();
  try {
    writeMembers(out, record, record.opened(record.message.value), record.diagnostics);
    if (tree) {
      out.phrase(NAME.fields);
      writeFields(out, tree);
    }
    if (tree && ranges) {
      out.phrase(NAME.tree);
      writeList(out, tree, writeNode);
    }
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    out.cut(start);
    writeMembers(out, record, undefined, [...record.diagnostics, TOO_LONG]);
  }
  out.phrase(END);
}

/** The same as a string, without the newline. */
export function jsonLine(record: TrafficRecord, ranges: boolean): string {
  const out = new TextBuffer(1024);
  writeRecord(out, record, ranges);
  out.cut(out.length - 1);
  return out.toString();
}

function writeMembers(
  out: TextBuffer,
  record: TrafficRecord,
  value: Value | undefined,
  diagnostics: readonly Diagnostic[],
): void {
  const { message, at } = record;
  optional(out, NAME.n, record.n);
  time(out, at);
  optional(out, NAME.packet, at.packet || undefined);
  out.phrase(routeOf(record));
  optional(out, NAME.dialect, message.dialect);
  out.phrase(KINDS.get(record.kind) as Phrase);
  optional(out, NAME.op, record.op);
  optional(out, NAME.code, record.code);
  optional(out, NAME.id, record.id);
  optional(out, NAME.size, record.size);
  optional(out, NAME.target, record.target);
  optional(out, NAME.key, record.opened(record.key));
  optional(out, NAME.keyType, record.keyType);
  optional(out, NAME.value, value);
  optional(out, NAME.valueType, record.valueType);
  if (typeof value === 'string') optional(out, NAME.valueContent, record.valueContent && { ...record.valueContent });
  optional(out, NAME.statement, record.statement);
  if (message.status) out.phrase(STATUSES.get(message.status) as Phrase);
  optional(out, NAME.error, message.error);
  optional(out, NAME.request, record.request?.n);
  optional(out, NAME.latencyUs, record.latencyUs);
  if (diagnostics.length > 0) whole(out, NAME.diagnostics, diagnostics);
}

function optional(out: TextBuffer, name: Phrase, value: Value | undefined): void {
  if (value === undefined) return;
  out.phrase(name);
  writeValue(out, value);
}

function whole(out: TextBuffer, name: Phrase, value: object): void {
  out.phrase(name);
  out.text(stringify(value));
}

function time(out: TextBuffer, at: Timestamp): void {
  const second = timeUpToSecond(at);
  if (!second) return;
  out.phrase(second);
  out.digits(decimalsOf(at), at.digits);
  out.phrase(END_OF_TIME);
}

function routeOf({ connection: { conn, clientName }, from, src, dst, protocol }: TrafficRecord): Phrase {
  const slot = (2 * conn + (from === 'client' ? 0 : 1)) % ROUTES_KEPT;
  const known = routes[slot];
  const isSameWay = known?.conn === conn && known.src === src && known.dst === dst;
  if (isSameWay && known.clientName === clientName && known.protocol === protocol) return known.phrase;
  const phrase = new Phrase(`,${stringify({ conn, src, dst, clientName, protocol }).slice(1, -1)}`);
  routes[slot] = { conn, src, dst, clientName, protocol, phrase };
  return phrase;
}

function writeNode(out: TextBuffer, node: TreeNode): void {
  const { field, label, offset, size, value, children } = node;
  const bits = bitsOf(node);
  optional(out, NODE.name, field.name);
  optional(out, NODE.label, label);
  optional(out, NODE.offset, offset === DERIVED ? undefined : offset);
  optional(out, NAME.size, offset === DERIVED ? undefined : size);
  // A composite's value is in its children; repeating it at each level would square the output.
  optional(out, NAME.value, children?.length && typeof value === 'object' && value !== null ? undefined : value);
  optional(out, NODE.meaning, meaningOf(node));
  if (bits) whole(out, NODE.bits, bits);
  if (children?.length) {
    out.phrase(NODE.children);
    writeList(out, children, writeNode);
  }
  out.mark(MARK.closeObject);
}
