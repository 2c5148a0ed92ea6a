import type { Reader } from '../engine/reader.ts';
import { string } from '../ignite/values/typed.ts';
import { HEADER, PROBLEM, STATUS_NAMES } from './fields.ts';
import { handshakeReply, handshakeRequest } from './handshake.ts';
import { REQUESTS, type Request } from './requests.ts';
import { RESULTS } from './results.ts';
import { type Context, type JdbcKnowledge, JdbcScope } from './scope.ts';

export function decode(r: Reader, context: Context, knowledge: JdbcKnowledge): void {
  r.littleEndian = true;
  r.knownSecrets = context.knownSecrets;
  if (context.isRestOfLogin) r.failAsRestOfLogin();
  r.messageLength(HEADER.length, 4);
  const s = new JdbcScope(knowledge, context);
  r.message.protocolState = s.change;
  if (context.handshake) (r.from === 'client' ? handshakeRequest : handshakeReply)(r, s);
  else (r.from === 'client' ? request : reply)(r, s);
}

function name({ message }: Reader, type: number): Request | undefined {
  const known = REQUESTS.get(type);
  message.code = type;
  message.op = known?.name ?? `TYPE_${type}`;
  if (known) message.traits = known.traits;
  return known;
}

function request(r: Reader, s: JdbcScope): void {
  const known = name(r, r.u8(HEADER.type));
  r.explain(known?.name ?? 'unknown');
  if (s.since(8)) r.message.id = r.i64(HEADER.requestId);
  (known ?? r.fail(PROBLEM.unknownType, `request type ${r.message.code} is not known`, 4, 1)).body(r, s);
}

function reply(r: Reader, s: JdbcScope): void {
  const { message } = r;
  const { id, answers } = s.context;
  message.id = id;
  if (answers !== undefined) name(r, answers);
  const status = r.i32(HEADER.status);
  message.status = 'ok';
  if (status !== 0) {
    message.failWithStatus(STATUS_NAMES[status] ?? `status ${status}`);
    message.error = string(r, HEADER.errorMessage) ?? message.error;
  } else if (r.bool(HEADER.hasResult)) {
    const type = r.u8(HEADER.resultType);
    const [resultName, body] =
      RESULTS.get(type) ?? r.failLast(PROBLEM.unknownType, `result type ${type} is not known`, 1);
    r.explain(resultName);
    message.op ??= resultName;
    body(r, s);
  }
  if (!s.since(8)) return;
  r.bool(HEADER.inTransaction);
  if (!r.bool(HEADER.topologyChanged)) return;
  r.i64(HEADER.topologyVersion);
  r.i32(HEADER.minorTopologyVersion);
}
