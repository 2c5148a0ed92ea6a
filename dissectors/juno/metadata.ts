import type { Field } from '../engine/catalogue.ts';
import { COMMON } from '../engine/common.ts';
import { murmur3 } from '../engine/murmur3.ts';
import type { Reader } from '../engine/reader.ts';
import { asText, hexNumber, opaqueBytes, uuid } from '../engine/value.ts';
import { viewOf } from '../engine/view.ts';
import { META, PROBLEM, SOURCE } from './fields.ts';
import { padding } from './padding.ts';

const VARIABLE = 0;

type Row = readonly [field: Field, size: number, read: (r: Reader, field: Field) => void];

const FIELDS_BY_TAG: Readonly<Record<number, Row>> = {
  1: [META.ttl, 4, integer],
  2: [META.version, 4, integer],
  3: [META.creationTime, 4, integer],
  4: [META.expirationTime, 4, integer],
  5: [META.requestId, 16, requestId],
  6: [META.source, VARIABLE, sourceInfo],
  7: [META.lastModification, 8, (r, field) => r.show(8, field, unsigned64)],
  8: [META.originatorRequestId, 16, (r, field) => r.show(16, field, uuid)],
  9: [META.correlationId, VARIABLE, octets],
  10: [META.handlingTime, 4, integer],
  11: [META.udfName, VARIABLE, octets],
};

/** The metadata component, after its size and tag. */
export function metadata(r: Reader): void {
  const count = r.u8(META.fieldCount);
  const descriptors = r.base + r.offset;
  if (!r.recording && r.has(count)) r.skip(count);
  else
    for (let i = 0; i < count; i++) {
      const descriptor = r.u8(META.descriptor);
      if (r.explaining) r.explain(describeDescriptor(descriptor));
    }
  padding(r, -(6 + count) & 3);
  for (let i = 0; i < count; i++) metadataField(r, r.buffer[descriptors + i] as number);
}

const descriptions: string[] = [];

function describeDescriptor(descriptor: number): string {
  descriptions[descriptor] ??= [
    FIELDS_BY_TAG[descriptor & 0x1f]?.[0].key ?? 'unknown tag',
    describeSize(sizeOf(descriptor)),
  ].join(', ');
  return descriptions[descriptor];
}

function sizeOf(descriptor: number): number {
  return descriptor >> 5 === 0 ? VARIABLE : 2 << (descriptor >> 5);
}

function describeSize(size: number): string {
  return size === VARIABLE ? 'variable size' : `${size} bytes`;
}

function metadataField(r: Reader, descriptor: number): void {
  const row = FIELDS_BY_TAG[descriptor & 0x1f];
  const declared = sizeOf(descriptor);
  if (declared === VARIABLE && r.peek() === 0)
    r.fail(COMMON.badLength, 'a variable field cannot have size 0', r.offset, 1);
  if (row !== undefined && row[1] === declared) row[2](r, row[0]);
  else unexpectedField(r, descriptor, row);
}

function unexpectedField(r: Reader, descriptor: number, row: Row | undefined): void {
  const declared = sizeOf(descriptor);
  const size = declared === VARIABLE ? Math.max(1, r.peek()) : declared;
  r.show(size, META.unknown, opaqueBytes);
  if (row)
    r.flagLast(
      COMMON.badValue,
      `${row[0].key} has ${describeSize(row[1])}, but its descriptor says ${describeSize(declared)}`,
      size,
    );
  else r.flagLast(PROBLEM.unknownTag, `metadata tag ${hexNumber(descriptor & 0x1f, 2)} is not defined`, size);
}

function integer(r: Reader, field: Field): void {
  r.u32(field);
}

function unsigned64(bytes: Buffer, start: number): string {
  return `${viewOf(bytes).getBigUint64(start)}`;
}

function requestId(r: Reader, field: Field): void {
  const at = r.base + r.offset;
  r.show(16, field, uuid);
  r.message.token = murmur3(r.buffer, at, at + 16, 0) >> 1;
}

function sourceInfo(r: Reader, field: Field): void {
  r.open(field);
  const outer = r.enter(r.u8(META.fieldSize) - 1, field);
  const nameLength = r.u8(SOURCE.nameLength);
  r.u16(SOURCE.port);
  r.show(nameLength & 0x80 ? 16 : 4, SOURCE.address, address);
  const name = asText(r.data(nameLength & 0x7f, SOURCE.appName));
  r.message.software = { name, clientName: name };
  padding(r, r.remaining);
  r.leave(outer);
  r.close();
}

function address(bytes: Buffer, start: number, end: number): string {
  if (end - start === 4) return `${bytes[start]}.${bytes[start + 1]}.${bytes[start + 2]}.${bytes[start + 3]}`;
  const groups = bytes.toString('hex', start, end).replace(/.{4}(?!$)/g, '$&:');
  return new URL(`http://[${groups}]`).hostname.slice(1, -1);
}

function octets(r: Reader, field: Field): void {
  const outer = r.enter(r.u8(META.fieldSize) - 1, field);
  r.show(r.u8(META.dataLength), field);
  padding(r, r.remaining);
  r.leave(outer);
}
