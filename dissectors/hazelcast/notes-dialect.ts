/** The layouts of hazelcast-client-notes.md: one frame, with length-prefixed strings and no `Data` envelope. */

import type { Field } from '../engine/catalogue.ts';
import type { Reader } from '../engine/reader.ts';
import { hexOf } from '../engine/slips.ts';
import { hexNumber, type Value } from '../engine/value.ts';
import { LOGIN_STATUSES } from './enumerations.ts';
import { catalogue, F, PROBLEM } from './fields.ts';
import { messageDefinition } from './table/table.ts';
import { traitsOf } from './traits.ts';

type Step = (r: Reader) => unknown;

const N = catalogue.dialectFields('notes', {
  length: ['Bytes in a string', { shape: 'framing' }],
  clusterName: "The cluster's name",
  username: 'User name',
  password: 'Password; a secret',
  uuid: "The client's id, without the null marker of a real UUID",
  clientType: 'Kind of client',
  clientVersion: "The client's version",
  serializationVersion: 'Serialization version',
  clientName: "The client's name",
  status: ['Outcome of the login', { names: LOGIN_STATUSES }],
  serverVersion: "The member's version",
  name: 'Name of the map, queue, topic or set',
  key: 'The key',
  value: 'The value, item or message',
  threadId: 'Id of the calling thread',
  ttl: 'Lifetime in milliseconds',
  timeout: 'Milliseconds to wait',
  response: 'The result',
});

function string(r: Reader, field: Field): string {
  r.open(field);
  return r.close(r.masksAllText ? r.text(r.count(N.length), F.content) : r.verbatim(r.count(N.length), F.content));
}

function into(member: 'key' | 'value', read: (r: Reader) => Value): Step {
  return (r) => {
    r.message[member] = read(r);
  };
}

const name: Step = (r) => {
  r.message.target = string(r, N.name);
};
const key = into('key', (r) => string(r, N.key));
const value = into('value', (r) => string(r, N.value));
const threadId: Step = (r) => r.i64(N.threadId);
const ttl: Step = (r) => r.i64(N.ttl);
const timeout: Step = (r) => r.i64(N.timeout);
const count = into('value', (r) => r.i32(N.response));
const success = into('value', (r) => r.bool(N.response));

/** No payload, or an empty string, is null. */
const nullableValue: Step = (r) => {
  const found = (r.remaining > 0 && string(r, N.response)) || null;
  if (found === null && r.message.traits.lookup) r.message.status = 'miss';
  else r.message.value = found;
};

const login: Step = (r) => {
  r.message.sensitive = true;
  r.message.value = string(r, N.clusterName);
  string(r, N.username);
  const hasPassword = r.lookAt(r.offset, () => r.i32()) !== 0;
  if (hasPassword) r.credential(N.password, () => string(r, N.password));
  else string(r, N.password);
  r.uuid(N.uuid);
  string(r, N.clientType);
  const version = string(r, N.clientVersion);
  r.u8(N.serializationVersion);
  const name = string(r, N.clientName);
  r.message.software = { name, version, clientName: name };
};

const loginOutcome: Step = (r) => {
  const status = r.u8(N.status);
  if (status !== 0) r.message.failWithStatus(LOGIN_STATUSES[status] ?? `status ${status}`);
  if (r.remaining > 0) string(r, N.serverVersion);
  if (r.remaining > 0) string(r, N.clusterName);
};

type Row = readonly [op: string, realType: number, request: readonly Step[], reply: readonly Step[]];

// biome-ignore format: one row for each operation
const OPERATIONS: ReadonlyMap<number, Row> = new Map<number, Row>([
  [0x000100, ['Client.Authentication', 0x000100, [login], [loginOutcome]]],
  [0x000d00, ['Client.Ping', 0x000b00, [], []]],
  [0x010100, ['Map.Put', 0x010100, [name, key, value, threadId, ttl], [nullableValue]]],
  [0x010200, ['Map.Get', 0x010200, [name, key], [nullableValue]]],
  [0x010300, ['Map.Remove', 0x010300, [name, key, threadId], [nullableValue]]],
  [0x012e00, ['Map.Size', 0x012a00, [name], [count]]],
  [0x030200, ['Queue.Offer', 0x030100, [name, value, timeout], [success]]],
  [0x030400, ['Queue.Poll', 0x030500, [name, timeout], [nullableValue]]],
  [0x030800, ['Queue.Size', 0x030300, [name], [count]]],
  [0x040100, ['Topic.Publish', 0x040100, [name, value], []]],
  [0x060100, ['Set.Add', 0x060400, [name, value], [success]]],
  [0x060200, ['Set.Contains', 0x060200, [name, value], [success]]],
  [0x060300, ['Set.Remove', 0x060500, [name, value], [success]]],
]);

/** Each of these really has a parameter in a frame of its own, so a real request of that type is never one frame. */
export function isNotesType(type: number): boolean {
  return OPERATIONS.has(type);
}

/** Reads the payload of a request of `type`, or of the reply to one. `typeOffset` is where the header has its type. */
export function notesPayload(r: Reader, type: number, typeOffset: number, hasPreamble: boolean): void {
  const { message } = r;
  const [op, realType, request, reply] = OPERATIONS.get(type) as Row;
  message.dialect = 'notes';
  message.op = op;
  message.code = type;
  message.traits = traitsOf(op);
  if (message.kind === 'response') {
    message.status = 'ok';
    r.flagLast(
      PROBLEM.notesDialect,
      'a real response has a 1-byte backup count here, and its value in a frame of its own; this is an imitation server',
      4,
    );
  } else {
    const fate = hasPreamble
      ? 'answers this with an exception'
      : 'needs CP2 first, and closes the connection without a reply';
    r.flag(
      PROBLEM.notesDialect,
      `all in one frame: a real member ${fate}. It expects a frame for each string, and keys and values as Data`,
      typeOffset - 6,
      6,
    );
    const meaning = `to a real member type ${hexNumber(type, 6)} is ${messageDefinition(type)?.name}`;
    if (realType !== type)
      r.flag(
        PROBLEM.notesDialect,
        `${meaning}; ${op} is ${hexNumber(realType, 6)}`,
        typeOffset,
        4,
        hexOf(realType, true),
      );
  }
  for (const step of message.kind === 'request' ? request : reply) step(r);
}
