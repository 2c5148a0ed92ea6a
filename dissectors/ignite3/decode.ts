import { ONE_WAY } from '../engine/message.ts';
import type { Reader } from '../engine/reader.ts';
import { failure } from './errors.ts';
import { FLAG, HEADER, MAGIC, PROBLEM } from './fields.ts';
import { hasMagic } from './framing.ts';
import { handshakeReply, handshakeRequest } from './handshake.ts';
import { type Operation, type Step, unnamed, unnamedValues } from './layout.ts';
import { int, isNext, long, stamp } from './msgpack.ts';
import { operationWith } from './operations.ts';
import { type Context, type Knowledge, Scope } from './scope.ts';
import { acknowledgement } from './transactions.ts';

const UUID_SIZE = 18;

export function decode(r: Reader, context: Context, knowledge: Knowledge): void {
  r.knownSecrets = context.knownSecrets;
  if (context.isRestOfLogin) r.failAsRestOfLogin();
  const isHandshake = r.has(MAGIC.length) && hasMagic(r.buffer, r.base);
  if (isHandshake) r.verbatim(MAGIC.length, HEADER.magic);
  r.messageLength(HEADER.length, r.offset + 4);
  const s = new Scope(knowledge, context);
  r.message.protocolState = s.memo;
  if (isHandshake) (r.from === 'client' ? handshakeRequest : handshakeReply)(r, s);
  else (r.from === 'client' ? request : reply)(r, s);
}

function name({ message }: Reader, code: number): Operation | undefined {
  const operation = operationWith(code);
  message.code = code;
  message.op = operation?.name ?? `OP_${code}`;
  if (operation) message.traits = operation.traits;
  return operation;
}

function request(r: Reader, s: Scope): void {
  const { message } = r;
  const operation = name(r, int(r, HEADER.opCode) ?? -1);
  s.memo.answers = message.code;
  r.explain(operation?.name ?? 'unknown');
  const id = long(r, HEADER.requestId) ?? '';
  message.id = id;
  if (operation) operation.request(r, s);
  else unnamedValues(r, PROBLEM.unknownOperation, `operation ${message.code} is not known`);
  if (operation?.notification || (s.memo.transaction === 'direct' && !s.memo.isUnacknowledged))
    message.note({ opens: { type: 'subscription', id } });
}

function reply(r: Reader, s: Scope): void {
  const { message } = r;
  const { answers } = s.memo;
  message.id = long(r, HEADER.requestId) ?? '';
  const flags = int(r, HEADER.flags) ?? 0;
  if (flags & FLAG.assignmentChanged) message.note({ tableVersion: Number(long(r, HEADER.assignmentTime)) });
  stamp(r, HEADER.observableTime);
  const operation = answers === undefined || flags & FLAG.serverOperation ? undefined : name(r, answers);
  if (flags & (FLAG.notification | FLAG.serverOperation)) event(r, s, flags, operation);
  else {
    message.status = 'ok';
    (flags & FLAG.error ? failure : (operation?.reply ?? unknownBody))(r, s);
  }
}

function event(r: Reader, s: Scope, flags: number, operation: Operation | undefined): void {
  const { message } = r;
  message.kind = 'event';
  if (flags & FLAG.notification) {
    message.op = message.op === undefined ? 'NOTIFICATION' : `${message.op}_NOTIFICATION`;
    message.note({ closes: { type: 'subscription', id: message.id ?? '' } });
  } else {
    // Its id is one of the server's own, which may equal that of a request.
    message.op = 'SERVER_OP';
    message.traits = ONE_WAY;
  }
  if (flags & FLAG.error) failure(r, s);
  else if (flags & FLAG.serverOperation) unnamed(r, s);
  else if (isNext(r, 'extension') && r.remaining === UUID_SIZE) acknowledgement(r, s);
  else (operation?.notification ?? unknownBody)(r, s);
}

const unknownBody: Step = (r) => unnamedValues(r, PROBLEM.bodyUnknown, 'a reply does not say what it answers');
