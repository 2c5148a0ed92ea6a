import { COMMON } from '../engine/common.ts';
import { ONE_WAY, type Traits } from '../engine/message.ts';
import type { Reader } from '../engine/reader.ts';
import { hexOf } from '../engine/slips.ts';
import { hexNumber } from '../engine/value.ts';
import type { Write } from './backups.ts';
import { codecFor, ParameterList } from './codecs.ts';
import type { Knowledge } from './data/knowledge.ts';
import { F, FLAG, FRAME_HEADER_SIZE, HEADER, PREAMBLE, PROBLEM, UNFRAGMENTED } from './fields.ts';
import { Frames } from './frames.ts';
import { hasPreamble } from './framing.ts';
import { BLOCKING, listenerFor, memoOf } from './meanings.ts';
import { isNotesType, notesPayload } from './notes-dialect.ts';
import { checkPartition, type Routing, routingOf } from './partitions.ts';
import type { MessageKind } from './table/table.ts';
import { customTypes, ERROR_TYPE, isMessageType, KIND, messageDefinition, messageTypes } from './table/table.ts';
import { traitsOf } from './traits.ts';

export interface Context {
  /** For a reply in the notes dialect: the type of its request. */
  readonly notesType?: number;
  readonly replyAs?: number;
  readonly columns?: readonly string[];
  /** For the request of a page: what its query ran. */
  readonly statement?: string;
  /** The query has no end, so a fetch waits for rows by design. */
  readonly isStream?: boolean;
  readonly knownSecrets?: readonly string[];
  readonly isRestOfLogin?: boolean;
  /** For a request: what its connection's login was told. */
  readonly partitionCount?: number;
  /** For a backup event: the request that it confirms. */
  readonly acknowledged?: Write;
}

interface Layout {
  readonly op: string;
  readonly traits: Traits;
  readonly subscribes: boolean;
  readonly sensitive: boolean;
  readonly routing: Routing | undefined;
  readonly parameters: ParameterList;
}

/** In protocol 2.6 these opened thread-per-core connections. The numbers have other meanings now. */
const OLD_LOGINS: ReadonlyMap<number, number> = new Map([
  [0xfd0100, 0x000100],
  [0xfd0200, 0x000200],
  [0xfd0300, 0x001600],
]);

/** With a user and a password, and with other credentials. */
const LOGINS = [0x000100, 0x000200];
/** The correlation id and the partition. */
const AFTER_TYPE_SIZE = 12;

const layouts = new Map<number, Layout>();

function kindOf(type: number): MessageKind {
  const kind = type & 0xff;
  return type === ERROR_TYPE || kind === KIND.response ? 'response' : kind === KIND.request ? 'request' : 'event';
}

function layoutOf(type: number): Layout | undefined {
  return layouts.get(type) ?? compileLayout(type);
}

function compileLayout(type: number): Layout | undefined {
  const definition = messageDefinition(type);
  if (!definition) return undefined;
  const parameters = new ParameterList(definition, '', (parameter) => listenerFor(definition, kindOf(type), parameter));
  const subscribes = kindOf(type) === 'request' && isMessageType(type + 2);
  layouts.set(type, {
    op: definition.name,
    traits: traitsOf(definition.name),
    subscribes,
    sensitive: parameters.hasSecret,
    routing: kindOf(type) === 'request' ? routingOf(definition) : undefined,
    parameters,
  });
  return layouts.get(type);
}

/** Fields are declared as their layouts are first needed; this declares them all. */
export function declareAllFields(): void {
  for (const type of messageTypes()) layoutOf(type);
  for (const type of customTypes()) codecFor(type);
}

export function decode(r: Reader, context: Context, knowledge: Knowledge): void {
  const { message } = r;
  r.littleEndian = true;
  if (context.isRestOfLogin) r.failAsRestOfLogin();
  const opensConnection = r.has(PREAMBLE.length) && hasPreamble(r.buffer, r.base);
  if (opensConnection) r.verbatim(PREAMBLE.length, F.preamble);
  message.sensitive = opensConnection;
  r.knownSecrets = context.knownSecrets;
  const isFragmented = (r.peekU16(4) & UNFRAGMENTED) === FLAG.beginFragment;
  const frames = new Frames(r, knowledge, isFragmented);
  const size = frames.open();
  const start = r.offset;

  r.open(F.header);
  const wireType = r.i32(HEADER.type);
  const isOneFrameRequest =
    r.from === 'client' && frames.flags === (UNFRAGMENTED | FLAG.final) && r.size === start + size;
  const notesType = isOneFrameRequest && isNotesType(wireType) ? wireType : context.notesType;
  const type = (opensConnection ? loginType(frames, wireType, start + size) : context.replyAs) ?? wireType;
  const layout = layoutOf(type);
  r.explain(layout?.op ?? 'unknown');
  if (notesType === undefined)
    message.kind = frames.flags & FLAG.event ? 'event' : layout !== undefined ? kindOf(type) : message.kind;
  message.id = r.i64(HEADER.correlationId);
  if (type !== ERROR_TYPE) message.code = message.kind === 'response' ? wireType & ~0xff : wireType;
  message.op = layout?.op ?? hexNumber(type, 6);
  if (message.kind === 'response' && notesType === undefined) {
    const promisesAcks = r.u8(HEADER.backupAcks);
    if (promisesAcks > 0) message.note({ promisesAcks });
  } else {
    const partition = r.i32(HEADER.partitionId);
    if (partition >= 0) message.partition = partition;
  }
  r.close();

  if (notesType !== undefined) notesPayload(r, notesType, start, opensConnection);
  else if (layout !== undefined) parameters(frames, layout, context, start + size - r.offset);
  else {
    r.flag(
      PROBLEM.unknownType,
      `message type ${message.op} is not defined; a real member answers with an unsupported-operation error`,
      start,
      4,
    );
    r.unexplained(start + size - r.offset, F.extra);
    frames.showFrames();
  }
  if (opensConnection && OLD_LOGINS.has(wireType)) memoOf(frames).replyAs = type + KIND.response;
  if (frames.peekFlags() >= 0)
    r.fail(PROBLEM.badNesting, 'an end frame has no begin frame', r.offset, FRAME_HEADER_SIZE);
  if (!(frames.flags & FLAG.final)) r.flag(PROBLEM.badNesting, 'the last frame lacks the final flag', r.offset, 0);
  if (context.partitionCount && layout?.routing !== undefined && notesType === undefined && !isFragmented)
    checkPartition(frames, layout.routing, start - FRAME_HEADER_SIZE, context.partitionCount);
}

/** For a connection's first message, after its type: the login that it is, if its type does not say so. */
function loginType({ r, knowledge, flags }: Frames, wireType: number, fixedEnd: number): number | undefined {
  if (OLD_LOGINS.has(wireType) || layoutOf(wireType)?.traits.session === 'login') return OLD_LOGINS.get(wireType);
  const meant = LOGINS.find((type) =>
    r.fits((trial) => {
      const frames = Object.assign(new Frames(trial, knowledge, false), { flags });
      trial.skip(AFTER_TYPE_SIZE);
      parameters(frames, layoutOf(type) as Layout, {}, fixedEnd - trial.offset);
    }),
  );
  if (meant === undefined || !r.has(r.remaining)) return undefined;
  r.flag(
    COMMON.badValue,
    `type ${hexNumber(wireType, 6)} is not a login, but its frames have the layout of one`,
    r.offset - 4,
    4,
    hexOf(meant, true),
  );
  return meant;
}

function parameters(
  frames: Frames,
  layout: Layout,
  { columns, statement, isStream, acknowledged }: Context,
  fixedSize: number,
): void {
  const { r } = frames;
  const { message } = r;
  // Release 5.5 leaves the id of a listener's first MemberGroupsView at 0.
  const isUnasked = message.kind === 'event' && message.id === '0';
  message.traits = isStream ? BLOCKING : isUnasked ? ONE_WAY : layout.traits;
  message.sensitive ||= layout.sensitive;
  if (message.kind === 'response') message.status = 'ok';
  if (layout.subscribes) message.note({ opens: { type: 'subscription', id: message.id as string } });
  frames.columns = columns;
  if (message.kind === 'request') message.statement = statement;
  layout.parameters.readFixed(frames, fixedSize);
  layout.parameters.readVariable(frames);
  frames.surplusFrames();
  if (acknowledged === undefined) return;
  message.target = acknowledged.target;
  message.key = acknowledged.key;
  message.keyType = acknowledged.keyType;
  message.note({ acknowledges: acknowledged });
  r.derived(F.acknowledges, acknowledged.n);
  r.explain(acknowledged.op);
}
