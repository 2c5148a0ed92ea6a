import type { TransportEvent } from '../capture/stream.ts';
import { microsBetween, type Timestamp } from '../capture/stream.ts';
import { Reading } from '../dissectors/content/layer.ts';
import { Contents, type Opened } from '../dissectors/content/open.ts';
import { openTree } from '../dissectors/content/tree.ts';
import { type Decoder, type Dissection, maskedBytes } from '../dissectors/engine/dissect.ts';
import type { Frame, Role } from '../dissectors/engine/frame.ts';
import type { KeyForm } from '../dissectors/engine/key-form.ts';
import {
  type Alteration,
  type BulkItem,
  type Diagnostic,
  type Effect,
  type Kind,
  Message,
  type Traits,
} from '../dissectors/engine/message.ts';
import type { RequestInfo } from '../dissectors/engine/protocol.ts';
import type { TreeNode } from '../dissectors/engine/tree.ts';
import { footprintOf, holdsBytes, type Value } from '../dissectors/engine/value.ts';
import { apparentType } from '../dissectors/engine/value-types.ts';
import type { ConnectionInfo } from './connection-info.ts';
import { isOfTap, STREAM } from './problems.ts';
import type { RoutingVerdict } from './routing/tally.ts';
import { statementOf } from './text/statement.ts';

/** All that it takes to decode a message again. */
export interface Encoded {
  readonly decoder: Decoder;
  readonly frame: Frame;
  readonly context: unknown;
}

/** Most requests are within this, and what they keep is not worth measuring. */
const SHORT_REQUEST_FOOTPRINT = 2048;

/** What outlives a request's record. It holds none of the capture's bytes. */
export class RequestStub implements RequestInfo {
  readonly op: string | undefined;
  readonly code: number | undefined;
  readonly id: string | undefined;
  readonly token: number | undefined;
  readonly traits: Traits;
  readonly dialect: string | undefined;
  readonly protocolState: unknown;
  readonly secretTexts: readonly string[] | undefined;
  readonly footprint: number;
  readonly valueSize: number;
  readonly statement: string | undefined;
  readonly hasOpenQuote: boolean;
  readonly alters: Alteration | undefined;
  readonly runs: string | undefined;
  readonly partition: number | undefined;
  /** The bytes of the request. */
  size = 0;
  readonly cursor: string | undefined;
  target: string | undefined;
  key: Value | undefined;
  keyType: string | undefined;
  /** Another request was open with its id, so their replies cannot be told apart. */
  sharesId = false;
  readonly keyForm: KeyForm | undefined;
  /** The next open request in its chain. */
  next: RequestStub | undefined;

  constructor(
    readonly n: number,
    readonly at: Timestamp,
    message: Message,
  ) {
    this.op = message.op;
    this.code = message.code;
    this.id = message.id;
    this.token = message.token;
    this.traits = message.traits;
    this.dialect = message.dialect;
    this.protocolState = message.protocolState;
    this.secretTexts = message.secretTexts;
    const isShort = message.footprint <= SHORT_REQUEST_FOOTPRINT;
    this.footprint = isShort
      ? 0
      : footprintOf([message.key, message.target, message.protocolState, message.secretTexts, message.statement]);
    this.valueSize = message.valueSize;
    const statement = message.statement === undefined ? undefined : statementOf(message.statement);
    this.statement = statement?.text;
    this.hasOpenQuote = statement?.hasOpenQuote ?? false;
    this.alters = statement?.alters ?? message.traits.alters;
    this.runs = message.runs;
    this.partition = message.partition;
    this.cursor = message.cursor;
    this.target = message.target;
    this.key = message.key;
    this.keyType = message.keyType;
    this.keyForm = message.keyForm;
  }
}

const NO_DIAGNOSTICS: readonly Diagnostic[] = [];

/** A message or a notice in its place in the traffic. Its members are those of docs/record.md. */
export class TrafficRecord {
  kind: Kind;
  size: number | undefined;
  /** The request that this answers or follows from. */
  request: RequestStub | undefined;
  /** On a request: what its replies borrow from. */
  stub: RequestStub | undefined;
  /** Diagnostics that come from the stream around the message. */
  streamDiagnostics: readonly Diagnostic[] | undefined;
  /** On a request whose server was compared with its key's owner. */
  routing: RoutingVerdict | undefined;
  /** On a notice: what the source said. */
  transportEvent: TransportEvent | undefined;
  private opener: Contents | undefined;
  private shownNodes: Readonly<Record<'of' | 'opened', readonly TreeNode[]>> | undefined;
  private nodes: TreeNode[] | undefined;

  constructor(
    readonly n: number,
    readonly at: Timestamp,
    readonly connection: ConnectionInfo,
    readonly from: Role,
    public message: Message,
    public encoded?: Encoded,
    tree?: TreeNode[],
  ) {
    this.kind = message.kind;
    this.size = encoded?.frame.size;
    this.nodes = tree;
  }

  static notice(
    n: number,
    at: Timestamp,
    connection: ConnectionInfo,
    from: Role,
    diagnostic: Diagnostic,
  ): TrafficRecord {
    const record = new TrafficRecord(n, at, connection, from, new Message('notice'));
    record.addDiagnostic(diagnostic);
    return record;
  }

  /** An event has a name of its own; a response and a notice go by their request's. */
  private get namesake(): Message | RequestStub {
    return this.request !== undefined && this.kind !== 'event' ? this.request : this.message;
  }

  get protocol(): string {
    return this.connection.protocol;
  }

  get op(): string | undefined {
    return this.namesake.op;
  }

  get code(): number | undefined {
    return this.namesake.code;
  }

  get traits(): Traits {
    return this.namesake.traits;
  }

  get id(): string | undefined {
    return this.message.id ?? this.request?.id;
  }

  get target(): string | undefined {
    return this.message.target ?? this.request?.target;
  }

  get key(): Value | undefined {
    return this.message.key === undefined ? this.certainRequest?.key : this.message.key;
  }

  private get certainRequest(): RequestStub | undefined {
    return this.streamDiagnostics?.some(({ code }) => code === STREAM.ambiguousReply.code) ? undefined : this.request;
  }

  get keyType(): string | undefined {
    const owner = this.message.key === undefined ? this.certainRequest : this.message;
    return owner && (owner.keyType ?? apparentType(owner.key));
  }

  get valueType(): string | undefined {
    const { value, valueType } = this.message;
    return value === undefined ? undefined : (valueType ?? apparentType(value));
  }

  /** The keys, values or entries of a bulk message. */
  get items(): readonly BulkItem[] | undefined {
    const { facts } = this.message;
    return facts && (facts.entries ?? facts.items);
  }

  /** What it does to its keys, or else that it ends a transaction. */
  get effect(): Effect | 'end' | undefined {
    const { facts } = this.message;
    return facts?.closes?.type === 'transaction' ? 'end' : (facts?.effect ?? this.traits.effect);
  }

  get statement(): string | undefined {
    return (this.stub ?? this.request)?.statement;
  }

  get src(): string | undefined {
    return this.connection.wire?.[this.from];
  }

  get dst(): string | undefined {
    return this.connection.wire?.[this.from === 'client' ? 'server' : 'client'];
  }

  /** Undefined without a clock, across its step back, and for the tap's own. A backup's counts from the write that it confirms. */
  get latencyUs(): number | undefined {
    if (this.streamDiagnostics !== undefined && isOfTap(this.streamDiagnostics)) return undefined;
    const since = this.message.facts?.acknowledges ?? this.request;
    const micros = since && microsBetween(since.at, this.at);
    return micros !== undefined && micros >= 0 ? micros : undefined;
  }

  /** `latencyUs` where it is a wait for an answer. An event's is only the age of its subscription. */
  get waitedUs(): number | undefined {
    return this.kind === 'event' && !this.message.facts?.acknowledges ? undefined : this.latencyUs;
  }

  get diagnostics(): readonly Diagnostic[] {
    const own = this.message.diagnostics;
    return own && this.streamDiagnostics
      ? [...this.streamDiagnostics, ...own]
      : (own ?? this.streamDiagnostics ?? NO_DIAGNOSTICS);
  }

  get isMalformed(): boolean {
    return this.diagnostics.some(({ category }) => category === 'malformed');
  }

  addDiagnostic(diagnostic: Diagnostic): void {
    this.streamDiagnostics = [...(this.streamDiagnostics ?? []), diagnostic];
  }

  /** Every field with its bytes. It is built on first use. */
  tree(): readonly TreeNode[] {
    if (!this.nodes && this.encoded) this.adopt(this.encoded.decoder.dissect(this.encoded.frame, this.encoded.context));
    return this.nodes ?? [];
  }

  /** It opens what applications have put inside this record's keys and values. Only views and filters ask for it. */
  get contents(): Contents | undefined {
    const decoder = this.encoded?.decoder;
    this.opener ??= decoder && new Contents(new Reading(decoder.settings, decoder.dissector), this.target);
    return this.opener;
  }

  /** A part of this record, with the contents of its bytes. */
  opened<Part extends Value | undefined>(value: Part): Part | Value {
    return holdsBytes(value) ? (this.contents?.open(value) ?? value) : value;
  }

  /** What a value that is a string holds: bytes that happen to be text, or what the user's decoder makes of a text. */
  get valueContent(): Opened | undefined {
    return this.contentOfText(this.message);
  }

  private contentOfText({ value, valueType = 'string' }: BulkItem): Opened | undefined {
    const isBytes = valueType === 'bytes';
    if (typeof value !== 'string' || !(isBytes || (valueType === 'string' && this.encoded?.decoder.settings.decoder)))
      return undefined;
    const opened = this.contents?.ofText(value, valueType);
    const [first = 'decoder'] = opened?.encoding ?? [];
    // JSON text speaks for itself.
    return first === 'decoder' || (isBytes && first !== 'json') ? opened : undefined;
  }

  /** The value as a line shows it. */
  get shownValue(): Value | undefined {
    return this.shown(this.message);
  }

  /** The same for one item of a bulk message. */
  shown(item: BulkItem): Value | undefined {
    const { value } = item;
    if (typeof value !== 'string') return this.opened(value);
    const opened = this.contentOfText(item);
    return opened?.content === undefined ? value : { hex: '', ...opened };
  }

  /** The tree as views show it: with the contents of bytes. */
  openedTree(): readonly TreeNode[] {
    const nodes = this.tree();
    if (this.shownNodes?.of !== nodes)
      this.shownNodes = { of: nodes, opened: openTree(nodes, (it) => this.opened(it)) };
    return this.shownNodes.opened;
  }

  get hasTree(): boolean {
    return this.nodes !== undefined;
  }

  /** The captured bytes, with secrets masked. */
  bytes(): Buffer {
    this.tree();
    return this.encoded ? maskedBytes(this.encoded.frame, this.message) : Buffer.alloc(0);
  }

  /** Decodes again, with the names that have been learned since. */
  refresh(): void {
    if (this.encoded) this.adopt({ message: this.encoded.decoder.summarize(this.encoded.frame, this.encoded.context) });
  }

  /** Its place in the traffic, without its message. */
  bare(): TrafficRecord {
    return new TrafficRecord(this.n, this.at, this.connection, this.from, new Message(this.kind));
  }

  /** The same record on the same bytes, without the tree and whatever else was built for showing it. */
  copy(): TrafficRecord {
    const {
      n,
      at,
      connection,
      from,
      message,
      encoded,
      kind,
      size,
      request,
      stub,
      streamDiagnostics,
      routing,
      transportEvent,
    } = this;
    const copy = new TrafficRecord(n, at, connection, from, message, encoded);
    return Object.assign(copy, { kind, size, request, stub, streamDiagnostics, routing, transportEvent });
  }

  /** Copies its bytes, so that keeping the record does not keep a whole chunk of the input. */
  detach(): void {
    if (!this.encoded) return;
    const { decoder, frame, context } = this.encoded;
    const bytes = Buffer.from(frame.bytes.subarray(frame.start, frame.end));
    this.encoded = {
      decoder,
      frame: { from: frame.from, bytes, start: 0, end: bytes.length, size: frame.size },
      context,
    };
    this.nodes = undefined;
  }

  private adopt({ message, tree }: Pick<Dissection, 'message'> & Partial<Dissection>): void {
    this.message = message;
    this.nodes = tree;
    if (!this.stub) return;
    this.stub.target = message.target;
    this.stub.key = message.key;
    this.stub.keyType = message.keyType;
  }
}
