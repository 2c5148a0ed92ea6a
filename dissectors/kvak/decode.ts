import { isUtf8 } from 'node:buffer';
import type { Field } from '../engine/catalogue.ts';
import { COMMON } from '../engine/common.ts';
import { LOGIN, type Traits, traitsWith } from '../engine/message.ts';
import type { Reader } from '../engine/reader.ts';
import { hexOf } from '../engine/slips.ts';
import { plural } from '../engine/text.ts';
import { hexNumber, opaqueBytes, type Value } from '../engine/value.ts';
import { ERROR, ERROR_NAMES, F, HEADER_SIZE, PROBLEM, STATUS, VALUE_TYPE } from './fields.ts';

interface Operation {
  readonly name: string;
  readonly traits: Traits;
  readonly request: (r: Reader) => void;
  /** What follows the status of a successful response. */
  readonly result?: (r: Reader) => void;
}

/** By request type. A response has the next type. */
export const OPERATIONS: Readonly<Record<number, Operation>> = {
  1: { name: 'Auth', traits: LOGIN, request: apiKey },
  3: { name: 'Get', traits: traitsWith({ lookup: true }), request: wholeKey, result: typedValue },
  5: { name: 'Add', traits: traitsWith({ effect: 'write' }), request: addition },
  7: { name: 'Remove', traits: traitsWith({ effect: 'remove' }), request: wholeKey },
};

export function decode(r: Reader): void {
  const { message } = r;
  const version = r.u8(F.version);
  if (version !== 1)
    r.flag(COMMON.badValue, `version ${version}; real peers know only 1 and lose their place`, 0, 1, '01');
  message.id = `${r.u32(F.id)}`;
  // A client's first packet is its login, whatever a damaged type makes of it.
  message.sensitive = r.from === 'client' && message.id === '1';
  const type = r.u8(F.type);
  r.messageLength(F.length, HEADER_SIZE);

  const isRequest = type % 2 === 1;
  const code = isRequest ? type : type - 1;
  const operation = OPERATIONS[code] ?? r.fail(COMMON.badValue, `packet type ${type} is not one of 1 to 8`, 5, 1);
  message.kind = isRequest ? 'request' : 'response';
  message.op = operation.name;
  message.code = code;
  message.traits = operation.traits;
  if (r.remaining === 0)
    r.fail(PROBLEM.emptyPayload, 'the payload is empty; a real peer drops the packet and never answers', 6, 4);
  if (isRequest) operation.request(r);
  else response(r, operation);
}

function apiKey(r: Reader): void {
  r.credential(F.apiKey, () => r.data(r.remaining, F.apiKey));
}

function wholeKey(r: Reader): void {
  r.message.key = key(r, r.remaining);
}

/** Bytes that are no UTF-8 are kept as they are, so that different keys stay apart. */
function key(r: Reader, size: number): Value {
  const start = r.offset;
  const flagged = r.message.diagnostics?.length;
  const text = r.verbatim(size);
  const valid = r.message.diagnostics?.length === flagged;
  return r.leaf(F.key, start, valid ? text : opaqueBytes(r.buffer, r.base + start, r.base + r.offset));
}

function addition(r: Reader): void {
  const keyLength = r.count(F.keyLength);
  const keyStart = r.offset;
  r.message.key = key(r, keyLength);
  const intendedSize = sizeIfCountedInUtf16(r, keyStart, keyLength);
  typedValue(r);
  if (intendedSize !== undefined) explainKeyLengthBug(r, keyStart, keyLength, intendedSize);
}

/** The key's real size, if the server's reading is broken and the real client's way of counting makes sense. */
function sizeIfCountedInUtf16(r: Reader, keyStart: number, keyLength: number): number | undefined {
  const { key: asCut } = r.message;
  if (!r.has(r.remaining) || (typeof asCut === 'string' && isValueType(r.peek()))) return undefined;
  const rest = r.buffer.subarray(r.base + keyStart, r.base + r.size);
  const size = Buffer.byteLength(rest.toString('utf8', 0, 3 * keyLength).slice(0, keyLength));
  return size > keyLength && isUtf8(rest.subarray(0, size)) && isValueType(rest[size] ?? -1) ? size : undefined;
}

function explainKeyLengthBug(r: Reader, keyStart: number, keyLength: number, size: number): void {
  const meant = r.unpacked(r.buffer.subarray(r.base + keyStart, r.base + r.size), keyStart);
  const intendedKey = meant.verbatim(size, F.intendedKey);
  valueOfType(meant, meant.u8(), F.intendedValue);
  const text = `the key "${intendedKey}" has ${size} bytes, but its length is given in UTF-16 units, as ${keyLength}; the server stores a cut-off key`;
  r.flag(PROBLEM.keyLengthBug, text, keyStart - 4, 4, hexOf(size, false));
}

function isValueType(type: number): boolean {
  return type >= VALUE_TYPE.string && type <= VALUE_TYPE.boolean;
}

function typedValue(r: Reader): void {
  const type = r.u8(F.valueType);
  if (!isValueType(type))
    r.flagLast(
      PROBLEM.unknownValueType,
      `value type ${hexNumber(type, 2)} is not defined; the server stores it all the same`,
      1,
    );
  r.message.valueSize = r.remaining;
  r.message.value = valueOfType(r, type, F.value);
}

function valueOfType(r: Reader, type: number, field: Field): Value {
  const size = r.remaining;
  if (type === VALUE_TYPE.string) return r.verbatim(size, field);
  if (type === VALUE_TYPE.integer && size === 4) return r.i32(field);
  if (type === VALUE_TYPE.boolean && size === 1) return r.bool(field);
  if (!isValueType(type)) return r.data(size, field);
  const expected = type === VALUE_TYPE.integer ? 'an integer has 4' : 'a boolean has 1';
  r.flag(PROBLEM.valueSize, `the value has ${plural(size, 'byte')}; ${expected}`, r.offset, size);
  return r.data(size, field, opaqueBytes);
}

function response(r: Reader, { traits, result }: Operation): void {
  const { message } = r;
  const status = r.u8(F.status);
  if (status === STATUS.success) {
    message.status = 'ok';
    result?.(r);
    return;
  }
  if (status === STATUS.documentedFailure) {
    r.flag(
      PROBLEM.documentedStatus,
      'failure status 00 is what the document says; a real server sends 02',
      r.offset - 1,
      1,
      '02',
    );
  } else if (status !== STATUS.failure)
    r.flagLast(PROBLEM.unknownStatus, `status ${status} is not defined; read as a failure`, 1);

  const hasCode = r.remaining > 0;
  if (!hasCode)
    r.flagLast(
      PROBLEM.documentedStatus,
      'no error code follows; a real server always sends one, and the real client needs it',
      1,
    );
  const code = hasCode ? r.u8(F.errorCode) : undefined;
  if (traits.lookup && (hasCode ? code === ERROR.notFound : status === STATUS.failure)) message.status = 'miss';
  else if (traits.session && code === ERROR.authentication)
    message.fail('authentication required: wrong API key', ERROR_NAMES[code]);
  else message.failWithStatus(code === undefined ? 'failure' : (ERROR_NAMES[code] ?? `error code ${code}`));
}
