import { Catalogue } from '../engine/catalogue.ts';
import { COMMON } from '../engine/common.ts';
import type { Role } from '../engine/frame.ts';
import { type Message, NO_TRAITS, ONE_WAY, traitsWith } from '../engine/message.ts';
import {
  Confidence,
  type Conversation,
  NOT_A_MESSAGE,
  type OpenRequests,
  type Protocol,
  type RequestInfo,
} from '../engine/protocol.ts';
import type { Reader } from '../engine/reader.ts';
import { DERIVED, walk } from '../engine/tree.ts';
import { asText, MASK, type Value } from '../engine/value.ts';
import { type Binding, bindingOf } from './binding.ts';
import { isStruct, type Parsed, type Span, type SpecParser, type Struct } from './parser.ts';
import type { Path } from './paths.ts';
import { declareFields, read, SpecTree, scalarOf, spanOf } from './spec-tree.ts';

/** A message that claims more is not believed where a boundary is being looked for. */
const LONGEST_RECOGNIZED = 2 ** 20;

interface Found {
  readonly value: Value;
  /** The name of the constant, or else the value as text. */
  readonly name: string;
  readonly size: number;
}

/** An error or a miss in an earlier part of a reply, which the last part repeats for the whole call. */
type Outcome = Readonly<Pick<Message, 'status' | 'error' | 'errorType'>> | undefined;

function isAmong(list: readonly string[], found: Found | undefined): boolean {
  return found !== undefined && (list.includes(found.name) || list.includes(asText(found.value)));
}

/** A user's own protocol. Throws a SettingError. */
export function specProtocol(parser: SpecParser): Protocol {
  const dissector = new SpecDissector(parser, bindingOf(parser));
  return {
    name: parser.root.name,
    ports: dissector.binding.lists.ports.map(Number),
    claimsPorts: true,
    isDescribed: true,
    repliesInParts: dissector.binding.lists.partial.length > 0,
    catalogue: () => dissector.catalogue,
    dissector: () => dissector,
  };
}

class SpecDissector {
  readonly catalogue: Catalogue;
  private readonly problems;

  constructor(
    private readonly parser: SpecParser,
    readonly binding: Binding,
  ) {
    this.catalogue = new Catalogue(parser.root.name);
    this.problems = this.catalogue.problems({
      mismatch: ['error', 'malformed', 'A message does not fit the description'],
    });
    for (const type of [binding.request, binding.response]) declareFields(parser, this.catalogue, type);
  }

  converse(requests: OpenRequests): Conversation<Outcome> {
    const outcomes = new WeakMap<RequestInfo, Outcome>();
    let unsettled = 0;
    return {
      recognize: (from, bytes, start, end) => {
        const { struct, size, failure, needs } = this.parse(from, bytes.subarray(start, end));
        if (needs !== undefined) return needs > LONGEST_RECOGNIZED ? Confidence.no : Confidence.undecided;
        const isEvent =
          from === 'server' && isAmong(this.binding.lists.events, this.find(struct, this.binding.paths.op));
        const isResponse = isEvent ? undefined : this.find(struct, this.binding.paths['is-response'])?.value;
        if (
          failure !== undefined ||
          size === 0 ||
          (isResponse !== undefined && Boolean(isResponse) !== (from === 'server'))
        )
          return Confidence.no;
        const id = this.find(struct, this.binding.paths.id);
        return from === 'server' && id && requests.find(asText(id.value)) ? Confidence.sure : Confidence.likely;
      },
      measure: (from, bytes, start, end) => {
        const { struct, size, failure, needs } = this.parse(from, bytes.subarray(start, end));
        // A fault inside a sized part leaves the size known. Any other leaves only the place of the fault.
        const isSizeKnown = failure === undefined || failedInSizedPart(struct);
        return needs ?? (isSizeKnown && size > 0 ? size : NOT_A_MESSAGE);
      },
      recall: ({ from, bytes, start, end }) => {
        if (unsettled === 0 || from === 'client') return undefined;
        const id = this.find(this.parse(from, bytes.subarray(start, end)).struct, this.binding.paths.id);
        const request = requests.find(id ? asText(id.value) : '');
        return request && outcomes.get(request);
      },
      learn: ({ kind, status, error, errorType, facts }, request) => {
        if (kind !== 'response' || !request) return;
        if (!facts?.isPartial) unsettled -= Number(outcomes.delete(request));
        else if (status !== 'ok' && outcomes.get(request)?.status !== 'error') {
          unsettled += Number(!outcomes.has(request));
          outcomes.set(request, { status, error, errorType });
        }
      },
    };
  }

  decode(r: Reader, earlier: Outcome): void {
    const bytes = r.buffer.subarray(r.base, r.base + r.captured);
    const { struct, size, failure, needs } = this.parse(r.from, bytes);
    this.summarize(r, struct, earlier);
    const hasSecrets = this.binding.lists.secrets.length > 0 && !r.settings.showSecrets;
    if (r.recording || hasSecrets) this.record(r, struct, bytes, failure === undefined);
    r.skip(Math.min(size, bytes.length));
    if (needs !== undefined) r.skip(needs - size);
    if (failure === undefined) return;
    const [path, span] = faultIn(struct);
    const offset = span?.start === undefined ? 0 : (span.ioOffset ?? 0) + span.start - bytes.byteOffset;
    const isOnWire = offset >= 0 && offset <= bytes.length;
    const text = `${path.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`)}: ${failure}`;
    r.fail(this.problems.mismatch, text, isOnWire ? offset : 0, Math.max(0, (span?.end ?? 0) - (span?.start ?? 0)));
  }

  private parse(from: Role, bytes: Buffer): Parsed {
    return this.parser.parse(from === 'client' ? this.binding.request : this.binding.response, bytes);
  }

  private summarize({ message, settings }: Reader, struct: Struct, earlier: Outcome): void {
    const { paths, lists } = this.binding;
    const content = (candidates: readonly Path[]): Found | undefined => {
      const found = this.find(struct, candidates);
      const isSecret =
        !settings.showSecrets &&
        lists.secrets.some((secret) => candidates.some((path) => `${path.join('.')}.`.startsWith(`${secret}.`)));
      return found?.value === '' ? undefined : found && isSecret ? { ...found, value: MASK } : found;
    };
    const [id, op, status] = [paths.id, paths.op, paths.status].map((candidates) => this.find(struct, candidates));
    const [target, key, value] = [paths.target, paths.key, paths.value].map(content);
    message.id = id && asText(id.value);
    message.op = op?.name;
    message.code = typeof op?.value === 'number' ? op.value : undefined;
    message.target = target && asText(target.value);
    message.key = key?.value;
    message.value = value?.value;
    message.valueSize = value?.size ?? 0;
    message.traits = op
      ? traitsWith({ lookup: isAmong(lists.lookups, op), oneWay: isAmong(lists['one-way'], op) })
      : NO_TRAITS;
    if (message.kind !== 'response') return;
    if (isAmong(lists.events, op)) {
      message.kind = 'event';
      message.traits = ONE_WAY;
      return;
    }

    // A part has an operation of its own, which does not tell what was asked.
    const mayMiss = !op || lists.lookups.length === 0 || lists.partial.length > 0 || message.traits.lookup;
    if (!status || isAmong(lists.ok.length > 0 ? lists.ok : ['0'], status)) message.status = 'ok';
    else if (mayMiss && isAmong(lists.miss, status)) message.status = 'miss';
    else message.fail(status.name, typeof status.value === 'number' ? status.name : undefined);
    if (isAmong(lists.partial, op)) message.note({ isPartial: true });
    else if (earlier && message.status !== 'error') Object.assign(message, earlier);
    if (message.status === 'miss') message.value = undefined;
  }

  private record(r: Reader, struct: Struct, bytes: Buffer, isWhole: boolean): void {
    const { limits, showSecrets } = r.settings;
    const options = { withInstances: isWhole, mostNodes: limits.treeNodes, deepest: limits.nesting };
    const tree = new SpecTree(this.parser, this.catalogue, bytes, options);
    const nodes = tree.nodesOf(struct);
    const secrets = showSecrets ? [] : this.binding.lists.secrets.map((path) => `${this.parser.root.name}.${path}`);
    for (const node of secrets.length > 0 ? walk(nodes) : []) {
      if (!secrets.includes(node.field.name) || node.value === '') continue;
      Object.assign(node, { value: MASK, meaning: undefined, children: undefined });
      if (node.offset !== DERIVED) r.mask(node.offset, node.size);
      r.message.note({ credentials: true });
    }
    // With a wrong length, the rest of a secret lies behind its field.
    r.message.sensitive = secrets.length > 0 && (!isWhole || r.message.facts?.credentials === true);
    for (const node of nodes) r.adopt(node);
    if (tree.pruned) r.flag(COMMON.limit, 'later fields are not shown; raise --limit tree-nodes=N or nesting=N', 0, 0);
  }

  private find(root: Struct, candidates: readonly Path[]): Found | undefined {
    for (const path of candidates) {
      const owner = path
        .slice(0, -1)
        .reduce<unknown>((outer, id) => (isStruct(outer) ? read(outer, id) : undefined), root);
      const id = path.at(-1) as string;
      if (!isStruct(owner)) continue;
      const raw = read(owner, id);
      const span = spanOf(owner, id);
      const value = scalarOf(raw, owner, span);
      if (value === undefined) continue;
      const constant =
        span?.enumName && typeof raw === 'number' ? this.parser.constantOf(span.enumName, raw) : undefined;
      return { value, name: constant ?? asText(value), size: (span?.end ?? 0) - (span?.start ?? 0) };
    }
    return undefined;
  }
}

/** The attribute that was begun last, and what it holds. */
function lastBegun(struct: Struct): { name: string; span: Span; inner: unknown } | undefined {
  const [name, span] = Object.entries(struct._debug).findLast(([key]) => !key.startsWith('_m_')) ?? [];
  if (!name || !span) return undefined;
  const value = struct[name];
  return { name, span: span.arr?.at(-1) ?? span, inner: Array.isArray(value) ? value.at(-1) : value };
}

function faultIn(struct: Struct): [path: string, span: Span | undefined] {
  const last = lastBegun(struct);
  if (!last || !isStruct(last.inner) || last.span.end !== undefined) return [last?.name ?? 'message', last?.span];
  const [path, span] = faultIn(last.inner);
  return [`${last.name}.${path}`, span ?? last.span];
}

function failedInSizedPart(struct: Struct): boolean {
  const inner = lastBegun(struct)?.inner;
  return isStruct(inner) && (inner._io !== struct._io || failedInSizedPart(inner));
}
