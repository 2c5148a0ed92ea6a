/** Messages and their components as bytes. */

import { BE, join, type Part } from '../engine/write.ts';
import { COMPONENT, DIRECTION, HEADER_SIZE, MAGIC, PAYLOAD_TYPE } from './tables.ts';

const OPERATION_HEADER_SIZE = 4;
const IPV6 = 0x80;
const NOTHING: Buffer = Buffer.alloc(0);

/** A metadata field: its descriptor and its bytes. */
export type MetaField = readonly [descriptor: number, bytes: Buffer];

/** Padded to a multiple of `unit`, counting `before` bytes in front of them. */
function aligned(unit: number, before: number, ...parts: Part[]): Buffer {
  const content = join(...parts);
  return join(content, Buffer.alloc(-(before + content.length) & (unit - 1)));
}

function component(...parts: Part[]): Buffer {
  const content = aligned(8, 4, ...parts);
  return join(BE.i32(4 + content.length), content);
}

export const requestId = (uuid: string): MetaField => [0x65, BE.uuid(uuid)];
export const timeToLive = (seconds: number): MetaField => [0x21, BE.i32(seconds)];

export function sourceInfo(address: Buffer, port: number, appName: string): MetaField {
  const nameLength = Buffer.byteLength(appName) | (address.length > 4 ? IPV6 : 0);
  const content = aligned(4, 1, nameLength, BE.i16(port), address, appName);
  return [0x06, join(1 + content.length, content)];
}

export function metadata(...fields: MetaField[]): Buffer {
  const head = aligned(4, 4, COMPONENT.metadata, fields.length, ...fields.map(([descriptor]) => descriptor));
  return component(head, ...fields.map(([, bytes]) => bytes));
}

export function payload(namespace: Buffer, key: Buffer, value = NOTHING): Buffer {
  const typed = value.length > 0 ? join(PAYLOAD_TYPE.clear, value) : NOTHING;
  const lengths = [namespace.length, BE.i16(key.length), BE.i32(typed.length)];
  return component(COMPONENT.payload, ...lengths, namespace, key, typed);
}

/** With a status it is a response. */
export function message(opaque: number, opcode: number, components: readonly Buffer[], status?: number): Buffer {
  const body = join(...components);
  const direction = status === undefined ? DIRECTION.request : DIRECTION.response;
  const size = HEADER_SIZE + OPERATION_HEADER_SIZE + body.length;
  return join(BE.i16(MAGIC), 1, direction << 6, BE.i32(size), BE.i32(opaque), opcode, 0, 0, status ?? 0, body);
}
