import { COMMON } from '../engine/common.ts';
import { traitsWith } from '../engine/message.ts';
import type { Reader } from '../engine/reader.ts';
import { hexNumber, opaqueBytes } from '../engine/value.ts';
import { COMPONENT_FIELD, F, PROBLEM } from './fields.ts';
import { metadata } from './metadata.ts';
import { padding } from './padding.ts';
import { payload } from './payload.ts';
import {
  COMPONENT,
  DIRECTION,
  FIRST_STORAGE_OPCODE,
  MAGIC,
  MESSAGE_TYPE,
  MISSES,
  OPERATIONS,
  type Operation,
  STATUS_NAMES,
  TYPE_NAMES,
  UNMET_CONDITIONS,
} from './tables.ts';

const COMPONENT_HEADER_SIZE = 5;

export function decode(r: Reader): void {
  const { message } = r;
  if (r.u16(F.magic) !== MAGIC) r.flag(COMMON.badValue, 'the magic is not 50 50', 0, 2, '5050');
  const version = r.u8(F.version);
  if (version !== 1) r.flagLast(PROBLEM.oddHeader, `version ${version}; every real peer writes 1`, 1);
  const typeByte = r.u8(F.messageType);
  const type = typeByte & 0x3f;
  const direction = typeByte >> 6;
  r.messageLength(F.size, 0);
  message.id = `${r.u32(F.opaque)}`;

  if (direction === DIRECTION.response) message.kind = 'response';
  else if (r.from === 'server') r.flag(PROBLEM.echoed, 'marked as a request, but sent by the server: an echo', 3, 1);
  if (direction === DIRECTION.javaOneWay)
    r.flag(PROBLEM.oddHeader, 'request type 2 is undefined; only the Java client calls it one-way', 3, 1);

  if (type === MESSAGE_TYPE.operational) operational(r, direction);
  else withoutLayout(r, type);
  if (direction >= DIRECTION.javaOneWay) message.traits = traitsWith({ ...message.traits, oneWay: true });
}

function withoutLayout(r: Reader, type: number): void {
  r.message.op = TYPE_NAMES[type] ?? r.fail(COMMON.badValue, `message type ${type} is not defined`, 3, 1);
  r.flag(
    PROBLEM.noLayout,
    'this type has no defined body; a real proxy reads it and stays silent',
    r.offset,
    r.remaining,
  );
  r.show(r.remaining, F.body, opaqueBytes);
}

function operational(r: Reader, direction: number): void {
  const { message } = r;
  const opcode = r.u8(F.opcode);
  const operation = OPERATIONS.get(opcode);
  message.code = opcode;
  message.op = operation?.name ?? hexNumber(opcode, 2);
  if (operation !== undefined) message.traits = operation.traits;
  else r.flagLast(PROBLEM.unknownOpcode, `opcode ${message.op} is not defined; a real proxy answers NotSupported`, 1);
  r.u8(F.flags);
  if (direction === DIRECTION.response) {
    r.u8(F.reserved);
    outcome(r, r.u8(F.status), operation);
  } else {
    const shardId = r.u16(F.shardId);
    if (opcode >= FIRST_STORAGE_OPCODE) message.partition = shardId;
    if (message.kind === 'response') message.status = 'ok';
  }
  while (r.remaining > 0) component(r);
}

function outcome({ message }: Reader, status: number, operation: Operation | undefined): void {
  if (status === 0 || operation?.benign.includes(status)) message.status = 'ok';
  else if (operation?.traits.lookup && MISSES.includes(status)) message.status = 'miss';
  else message.failWithStatus(STATUS_NAMES[status] ?? `status ${status}`);
  if (UNMET_CONDITIONS.includes(status)) message.note({ declined: 'condition' });
}

function component(r: Reader): void {
  const start = r.offset;
  const tag = r.peek(4);
  const field = tag === COMPONENT.metadata ? F.meta : tag === COMPONENT.payload ? F.payload : F.component;
  r.open(field);
  const size = r.u32(COMPONENT_FIELD.size);
  if (size <= COMPONENT_HEADER_SIZE || size - 4 > r.remaining) {
    r.failLast(
      COMMON.badLength,
      `a component of ${size} bytes is impossible, with ${r.remaining + 4} left in the message`,
      4,
    );
  }
  if (size % 8 !== 0) r.flag(PROBLEM.badPadding, `the component's size, ${size}, is not a multiple of 8`, start, 4);
  r.recover(size - 4, field, componentContent);
  r.close();
}

function componentContent(r: Reader): void {
  const tag = r.u8(COMPONENT_FIELD.tag);
  if (tag === COMPONENT.metadata) metadata(r);
  else if (tag === COMPONENT.payload) payload(r);
  else {
    r.flagLast(PROBLEM.unknownTag, `component tag ${tag} is not defined; Go skips it, Java throws`, 1);
    r.show(r.remaining, COMPONENT_FIELD.data, opaqueBytes);
  }
  if (r.remaining < 8) padding(r, r.remaining);
}
