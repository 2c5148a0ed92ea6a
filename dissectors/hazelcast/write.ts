/** Frames, messages and values as bytes. */

import type { Login } from '../engine/probe.ts';
import type { Datum } from '../engine/send.ts';
import { BE, join, LE, type Part } from '../engine/write.ts';
import { FLAG, FRAME_HEADER_SIZE, PREAMBLE, UNFRAGMENTED } from './fields.ts';

export const DEFAULT_CLUSTER = 'dev';
export const NO_PARTITION = -1;

const AUTHENTICATION = 0x000100;
const SERIALIZATION_VERSION = 1;
const CLIENT = { type: 'GRIDTAP', version: '5.0.0' } as const;

function frame(flags: number, ...parts: Part[]): Buffer {
  const content = join(...parts);
  return join(LE.i32(FRAME_HEADER_SIZE + content.length), LE.i16(flags), content);
}

/** The frame of a parameter. */
export const framed = (value: Part | undefined): Buffer => (value === undefined ? frame(FLAG.null) : frame(0, value));

/** The frames of a list or of a custom type. */
export const bracketed = (...frames: Buffer[]): Buffer[] => [frame(FLAG.begin), ...frames, frame(FLAG.end)];

/** `fixed` is the rest of the first frame: a request's partition or a reply's backups, and then the fixed parameters. */
export function message(type: number, id: number | string, fixed: Buffer, variable: readonly Buffer[]): Buffer {
  const frames = [frame(UNFRAGMENTED, LE.i32(type), LE.i64(id), fixed), ...variable.map((one) => Buffer.from(one))];
  const last = frames.at(-1) as Buffer;
  last.writeUInt16LE(last.readUInt16LE(4) | FLAG.final, 4);
  return join(...frames);
}

/** A connection's first message, whose id is 1. */
export function authentication({ cluster = DEFAULT_CLUSTER, user, password }: Login, clientName: string): Buffer {
  const fixed = join(LE.i32(NO_PARTITION), 0, LE.uuid(crypto.randomUUID()), SERIALIZATION_VERSION);
  const texts = [cluster, user, password, CLIENT.type, CLIENT.version, clientName].map(framed);
  const noLabels = bracketed();
  return join(PREAMBLE, message(AUTHENTICATION, 1, fixed, [...texts, ...noLabels]));
}

export function data(datum: Datum): Buffer {
  const serialized = (serializer: number, payload: Part): Buffer => join(BE.i32(0), BE.i32(serializer), payload);
  switch (datum.type) {
    case 'bool':
      return serialized(-4, Number(datum.value));
    case 'int':
      return serialized(-7, BE.i32(datum.value));
    case 'long':
      return serialized(-8, BE.i64(datum.value));
    case 'double':
      return serialized(-10, BE.f64(datum.value));
    case 'string':
      return serialized(-11, BE.sized(datum.value));
    case 'hex':
      return serialized(-12, BE.sized(datum.value));
    case 'uuid':
      return serialized(-21, BE.uuid(datum.value));
    case 'json':
      return serialized(-130, BE.sized(datum.value));
  }
}
