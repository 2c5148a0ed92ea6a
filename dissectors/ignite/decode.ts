import type { Reader } from '../engine/reader.ts';
import { HEADER, PROBLEM, REPLY_FLAG, STATUS_NAMES } from './fields.ts';
import { errorText, handshakeReply, handshakeRequest } from './handshake.ts';
import { fittingGuesses, readBodyWithoutRequest, readVaryingBody } from './inference.ts';
import type { Knowledge } from './knowledge.ts';
import { affinityVersion } from './operations/cluster.ts';
import { OPERATIONS, SUBSCRIBED_BY } from './operations/index.ts';
import type { Operation, Step } from './operations/layout.ts';
import { type Memo, type Query, Scope } from './scope.ts';
import { describeVersions, passes, type Session, SINCE, sessionWith } from './session.ts';

export interface Context {
  readonly session: Session;
  readonly handshake?: boolean;
  /** For a reply: the code of its request. */
  readonly answers?: number;
  readonly query?: Query;
  readonly knownSecrets?: readonly string[];
  readonly isRestOfLogin?: boolean;
}

/** The statuses that the client notes give, and the real ones. */
const NOTES_STATUSES: Readonly<Record<number, number>> = { 2001: 1000, 2003: 1001 };

export function decode(r: Reader, context: Context, knowledge: Knowledge): void {
  const { session, handshake, answers, query } = context;
  r.littleEndian = true;
  r.knownSecrets = context.knownSecrets;
  if (context.isRestOfLogin) r.failAsRestOfLogin();
  r.messageLength(HEADER.length, 4);
  const s = new Scope(knowledge, session, query);
  if (handshake) (r.from === 'client' ? handshakeRequest : handshakeReply)(r, s);
  else if (r.from === 'client') request(r, s);
  else reply(r, s, answers);
  if (session.notes && !(handshake && r.from === 'client')) r.message.dialect = 'notes';
}

function name(r: Reader, code: number): Operation | undefined {
  const operation = OPERATIONS.get(code);
  r.message.code = code;
  r.message.op = operation?.name ?? `OP_${code}`;
  if (operation) r.message.traits = operation.traits;
  return operation;
}

function opCode(r: Reader): Operation | undefined {
  const operation = name(r, r.i16(HEADER.opCode));
  r.explain(operation?.name ?? 'unknown');
  return operation;
}

function body(r: Reader, s: Scope, operation: Operation | undefined, layout: Step | undefined): void {
  if (!layout) {
    r.flag(PROBLEM.unknownOperation, `no layout is known for operation ${r.message.code}`, r.offset, r.remaining);
    r.skip(r.remaining);
  } else if (operation?.varies) readVaryingBody(r, s, layout);
  else layout(r, s);
}

function request(r: Reader, s: Scope): void {
  const operation = opCode(r);
  r.message.id = r.i64(HEADER.requestId);
  body(r, s, operation, operation?.request);
}

function reply(r: Reader, s: Scope, answers: number | undefined): void {
  const { message } = r;
  const hasFlags = s.session.notes ? false : (passes(s.session, '1.4.0') ?? inferHeader(r, s, answers));
  const isNotification = hasFlags && r.peek(8) > 0 && (r.peek(8) & REPLY_FLAG.notification) !== 0;
  message.id = r.i64(isNotification ? HEADER.resourceId : HEADER.requestId);
  let operation = answers === undefined || isNotification ? undefined : name(r, answers);
  if (s.session.inferred && r.recording)
    r.derived(HEADER.inferredVersion, describeVersions(narrow(s.session, hasFlags)));

  const flags = hasFlags ? r.u16(HEADER.flags) : 0;
  if (flags & REPLY_FLAG.topologyChanged) message.note({ tableVersion: affinityVersion(r) });
  if (isNotification) {
    message.kind = 'event';
    operation = opCode(r);
    message.note({ subscribedBy: SUBSCRIBED_BY.get(message.code ?? 0) });
  }
  const status = !hasFlags || flags & REPLY_FLAG.error ? r.i32(HEADER.status) : 0;
  if (s.session.notes && passes(s.session, '1.4.0') !== false) {
    r.flagLast(
      PROBLEM.notesDialect,
      'a 4-byte status; from 1.4.0 a real server sends 2 bytes of flags, and a status only with an error',
      4,
    );
  }
  if (status !== 0 || flags & REPLY_FLAG.error) {
    failure(r, status);
    return;
  }
  if (!isNotification) message.status = 'ok';
  if (message.code === undefined) readBodyWithoutRequest(r, s);
  else body(r, s, operation, operation?.reply);
}

function failure(r: Reader, status: number): void {
  const real = NOTES_STATUSES[status];
  if (real !== undefined) {
    r.message.dialect = 'notes';
    r.flagLast(PROBLEM.notesDialect, `a real server has status ${real} for ${STATUS_NAMES[real]}`, 4);
  }
  const statusName = STATUS_NAMES[real ?? status] ?? `status ${status}`;
  r.message.failWithStatus(statusName);
  if (r.remaining > 0) r.message.fail(errorText(r, HEADER.errorMessage) ?? statusName, statusName);
}

function narrow(session: Session, hasFlags: boolean): Session {
  const { oldest, newest } = session;
  const boundary = SINCE['1.4.0'];
  return sessionWith(
    session,
    hasFlags ? { oldest: Math.max(oldest, boundary) } : { newest: Math.min(newest, boundary - 1) },
  );
}

/** Whether this reply has the flags of 1.4.0 and later, rather than a status. No status needs more than 16 bits. */
function inferHeader(r: Reader, s: Scope, answers: number | undefined): boolean {
  const layout = OPERATIONS.get(answers ?? -1)?.reply;
  const fitsAfter = (headerSize: number): boolean =>
    r.lookAt(r.offset + headerSize, () => !!layout && !!fittingGuesses(r, s, layout));
  const cannotBeStatus = r.remaining < 12 || r.peek(10) > 0 || r.peek(11) > 0;
  const cannotBeFlags = !cannotBeStatus && (r.peek(8) > 0 || r.peek(9) > 0);
  const [flagsFit, statusFits] =
    cannotBeStatus || cannotBeFlags ? [cannotBeStatus, cannotBeFlags] : [fitsAfter(10), fitsAfter(12)];
  const certain = flagsFit !== statusFits;
  const narrowed = narrow(s.session, flagsFit);
  if (certain) r.message.protocolState = { session: narrowed } satisfies Memo;
  const text = `the handshake was not captured; this header ${certain ? 'shows' : 'suggests'} protocol ${describeVersions(narrowed)}`;
  r.flag(PROBLEM.versionInferred, text, r.offset + 8, flagsFit ? 2 : 4);
  return flagsFit;
}
