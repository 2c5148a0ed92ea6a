import type { CipherGCMTypes } from 'node:crypto';
import type { Suite } from './suites.ts';

export const RECORD_HEADER_SIZE = 5;
const TAG_SIZE = 16;
const NONCE_SIZE = 12;
/** AES-GCM in TLS 1.2 derives only this much of the nonce; each record brings the rest. */
const SALT_SIZE = 4;

/** Loaded on use, to keep it out of the start of runs without TLS. */
const crypto = (): typeof import('node:crypto') => process.getBuiltinModule('node:crypto');

export interface Plaintext {
  readonly type: number;
  readonly content: Buffer;
}

/** One direction's key and its place in the sequence of records. */
export class RecordKey {
  private sequence = 0;

  private constructor(
    private readonly suite: Suite,
    private readonly key: Buffer,
    private readonly iv: Buffer,
    /** Only in TLS 1.3. */
    private readonly secret?: Buffer,
  ) {}

  /** RFC 5246, section 6.3. */
  static forTls12(suite: Suite, master: Buffer, serverAndClientRandom: Buffer, isClient: boolean): RecordKey {
    const { keySize, hash } = suite;
    const ivSize = suite.cipher === 'chacha20-poly1305' ? NONCE_SIZE : SALT_SIZE;
    const seed = Buffer.concat([Buffer.from('key expansion'), serverAndClientRandom]);
    let block: Buffer = Buffer.alloc(0);
    for (let a = hmac(hash, master, seed); block.length < 2 * (keySize + ivSize); a = hmac(hash, master, a))
      block = Buffer.concat([block, hmac(hash, master, Buffer.concat([a, seed]))]);
    const [keyAt, ivAt] = isClient ? [0, 2 * keySize] : [keySize, 2 * keySize + ivSize];
    return new RecordKey(suite, block.subarray(keyAt, keyAt + keySize), block.subarray(ivAt, ivAt + ivSize));
  }

  /** RFC 8446, section 7.3. */
  static forTls13(suite: Suite, secret: Buffer): RecordKey {
    const key = expandLabel(suite, secret, 'key', suite.keySize);
    return new RecordKey(suite, key, expandLabel(suite, secret, 'iv', NONCE_SIZE), secret);
  }

  /** The key that follows a KeyUpdate. */
  updated(): RecordKey {
    const { suite, secret } = this;
    return secret ? RecordKey.forTls13(suite, expandLabel(suite, secret, 'traffic upd', secret.length)) : this;
  }

  /** Undefined if the record is not the next one under this key, even with up to `missed` records lost. */
  open(record: Buffer, missed = 0): Plaintext | undefined {
    for (let sequence = this.sequence; sequence <= this.sequence + missed; sequence++) {
      const content = this.decrypt(record, sequence);
      if (!content) continue;
      this.sequence = sequence + 1;
      if (!this.secret) return { type: record.readUInt8(0), content };
      const typeAt = content.findLastIndex((byte) => byte !== 0);
      return { type: content[typeAt] ?? 0, content: content.subarray(0, Math.max(0, typeAt)) };
    }
    return undefined;
  }

  private decrypt(record: Buffer, sequence: number): Buffer | undefined {
    const start = RECORD_HEADER_SIZE + NONCE_SIZE - this.iv.length;
    const end = record.length - TAG_SIZE;
    if (end < start) return undefined;
    const counter = Buffer.alloc(NONCE_SIZE);
    counter.writeUIntBE(sequence, NONCE_SIZE - 6, 6);
    const nonce =
      this.iv.length === SALT_SIZE
        ? Buffer.concat([this.iv, record.subarray(RECORD_HEADER_SIZE, start)])
        : this.iv.map((byte, i) => byte ^ counter.readUInt8(i));
    let authenticated = record.subarray(0, RECORD_HEADER_SIZE);
    if (!this.secret) {
      authenticated = Buffer.concat([counter.subarray(NONCE_SIZE - 8), authenticated]);
      authenticated.writeUInt16BE(end - start, authenticated.length - 2);
    }
    const decipher = crypto().createDecipheriv(this.suite.cipher as CipherGCMTypes, this.key, nonce, {
      authTagLength: TAG_SIZE,
    });
    decipher.setAAD(authenticated).setAuthTag(record.subarray(end));
    const content = decipher.update(record.subarray(start, end));
    try {
      decipher.final();
      return content;
    } catch {
      return undefined;
    }
  }
}

function hmac(hash: string, key: Buffer, data: Buffer): Buffer {
  return crypto().createHmac(hash, key).update(data).digest();
}

/** HKDF-Expand-Label with an empty context. Nothing here needs more than one block of output. */
function expandLabel({ hash }: Suite, secret: Buffer, label: string, size: number): Buffer {
  const name = Buffer.from(`tls13 ${label}`);
  return hmac(hash, secret, Buffer.from([0, size, name.length, ...name, 0, 1])).subarray(0, size);
}
