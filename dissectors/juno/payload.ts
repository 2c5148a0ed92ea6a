import type { CipherGCMTypes } from 'node:crypto';
import { Packed, Unpacked } from '../content/compression/streams.ts';
import { LimitReached, Misfit, Reading } from '../content/layer.ts';
import { SNAPPY_BEST_RATIO, snappyBlock } from '../content/snappy.ts';
import type { Field } from '../engine/catalogue.ts';
import { COMMON } from '../engine/common.ts';
import { murmur3 } from '../engine/murmur3.ts';
import type { Reader } from '../engine/reader.ts';
import { plural } from '../engine/text.ts';
import { asText, hexDigits, hexNumber, untypedBytes, type Value } from '../engine/value.ts';
import { PAYLOAD, PROBLEM } from './fields.ts';
import { DEFAULT_SHARDS, PAYLOAD_TYPE } from './tables.ts';

const NONCE_SIZE = 12;
const TAG_SIZE = 16;
/** Type, key version, nonce and tag. */
const ENCRYPTION_OVERHEAD = 1 + 4 + NONCE_SIZE + TAG_SIZE;

/** The payload component, after its size and tag. */
export function payload(r: Reader): void {
  const { message } = r;
  const namespaceLength = r.u8(PAYLOAD.namespaceLength);
  const keyLength = r.u16(PAYLOAD.keyLength);
  const length = r.u32(PAYLOAD.length);
  if (namespaceLength > 0) message.target = asText(r.data(namespaceLength, PAYLOAD.namespace));
  if (keyLength > 0) key(r, keyLength);
  if (length === 0) return;
  message.valueSize = length;
  const outer = r.enter(length, PAYLOAD.value);
  message.value = isTyped(r) ? typedValue(r) : untypedValue(r);
  r.leave(outer);
}

/** Clients leave the shard to the proxy, so on their link it is worked out from the key. */
function key(r: Reader, size: number): void {
  const { message } = r;
  const at = r.base + r.offset;
  message.key = r.data(size, PAYLOAD.key);
  if (message.kind !== 'request' || message.partition !== undefined) return;
  message.partition = r.derived(PAYLOAD.defaultShard, (murmur3(r.buffer, at, at + size, 0) >>> 0) % DEFAULT_SHARDS);
}

/** The two forms cannot be told apart for certain: an untyped value that begins with a zero byte is misread. */
function isTyped(r: Reader): boolean {
  if (r.settings.junoPayload) return r.settings.junoPayload === 'typed';
  const first = r.peek();
  if (first < 0) return true;
  if (r.remaining === 1 || first > PAYLOAD_TYPE.compressed) return false;
  if (first === PAYLOAD_TYPE.compressed) return r.peek(1) !== 0 && r.peek(1) + 2 <= r.remaining;
  return first === PAYLOAD_TYPE.clear || r.remaining > ENCRYPTION_OVERHEAD;
}

function untypedValue(r: Reader): Value {
  const first = hexNumber(r.peek(), 2);
  const isAsked = r.settings.junoPayload !== undefined;
  const how = isAsked ? 'as asked' : 'by inference (--juno-payload untyped accepts that)';
  const text = `no payload type byte, read as untyped ${how}: real clients take ${first} for the type. The value needs 00 in front and a length of ${r.remaining + 1}`;
  const problem = isAsked ? { ...PROBLEM.untypedPayload, severity: 'info' as const } : PROBLEM.untypedPayload;
  r.flag(problem, text, r.offset, 1, `00${first.slice(2)}`);
  return r.data(r.remaining, PAYLOAD.value);
}

function typedValue(r: Reader): Value | undefined {
  const type = r.u8(PAYLOAD.type);
  if (type === PAYLOAD_TYPE.compressed) return compressed(r);
  if (type === PAYLOAD_TYPE.clientEncrypted || type === PAYLOAD_TYPE.proxyEncrypted) return encrypted(r);
  if (type !== PAYLOAD_TYPE.clear)
    r.flagLast(PROBLEM.unknownTag, `payload type ${hexNumber(type, 2)} is not defined`, 1);
  return r.data(r.remaining, PAYLOAD.value);
}

function compressed(r: Reader): Value | undefined {
  const nameLength = r.u8(PAYLOAD.compressionLength);
  const name = r.text(nameLength, PAYLOAD.compression);
  if (name !== 'Snappy')
    r.flagLast(
      PROBLEM.unknownCompression,
      `real clients know only "Snappy", with its capital, not "${name}"`,
      nameLength,
    );
  const block = shownInHex(r, r.remaining, PAYLOAD.compressed);
  if (name.toLowerCase() !== 'snappy') return undefined;

  const size = claimedSize(block);
  if (size <= block.length * SNAPPY_BEST_RATIO && !r.afford(size)) {
    r.flagLast(
      COMMON.limit,
      `it unpacks to ${size} bytes; raise the limit with --limit expanded-bytes=N`,
      block.length,
    );
    return undefined;
  }
  const clear = uncompress(r, block);
  if (clear) return r.derived(PAYLOAD.value, untypedBytes(clear));
  r.flagLast(PROBLEM.badCompression, 'this is not a valid Snappy block', block.length);
  return undefined;
}

function uncompress(r: Reader, block: Buffer): Buffer | undefined {
  const clear = new Unpacked(new Reading(r.settings));
  try {
    snappyBlock(new Packed(block), clear);
    return clear.since(0);
  } catch (error) {
    if (error instanceof Misfit || error instanceof LimitReached) return undefined;
    throw error;
  }
}

/** A Snappy block begins with its unpacked size, as a varint. */
function claimedSize(bytes: Buffer): number {
  let value = 0;
  for (const [i, byte] of bytes.subarray(0, 5).entries()) {
    value += (byte & 0x7f) * 128 ** i;
    if (byte < 0x80) break;
  }
  return value;
}

function encrypted(r: Reader): Value | undefined {
  const start = r.offset;
  const keyVersion = r.u32(PAYLOAD.keyVersion);
  const nonce = shownInHex(r, NONCE_SIZE, PAYLOAD.nonce);
  const ciphertext = shownInHex(r, r.remaining - TAG_SIZE, PAYLOAD.ciphertext);
  const tag = shownInHex(r, TAG_SIZE, PAYLOAD.authTag);

  const { keystore } = r.settings;
  const key = keystore?.[keyVersion];
  const clear = key && decrypt(key, nonce, ciphertext, tag);
  if (clear) return r.derived(PAYLOAD.value, untypedBytes(clear));
  if (!keystore) r.flagLast(PROBLEM.encrypted, 'the value is encrypted; --keystore FILE decrypts it', r.offset - start);
  else {
    const why = key
      ? 'does not decrypt the value: another keystore, or damaged bytes'
      : `is not in the keystore, which has ${plural(keystore.length, 'key')}`;
    r.flag(PROBLEM.decryptionFailed, `key version ${keyVersion} ${why}`, start, 4);
  }
  return undefined;
}

function decrypt(key: Buffer, nonce: Buffer, ciphertext: Buffer, tag: Buffer): Buffer | undefined {
  try {
    const { createDecipheriv } = process.getBuiltinModule('node:crypto');
    const decipher = createDecipheriv(`aes-${key.length * 8}-gcm` as CipherGCMTypes, key, nonce).setAuthTag(tag);
    return Buffer.concat([decipher.update(ciphertext), decipher.final()]);
  } catch {
    return undefined;
  }
}

function shownInHex(r: Reader, size: number, field: Field): Buffer {
  const at = r.base + r.offset;
  r.show(size, field, hexDigits);
  return r.buffer.subarray(at, at + size);
}
