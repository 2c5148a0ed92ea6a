import { SettingError } from '../../dissectors/engine/settings.ts';
import type { Value } from '../../dissectors/engine/value.ts';
import { apparentType } from '../../dissectors/engine/value-types.ts';
import { shapeOf } from './statement-shape.ts';

/** Stands for a text of which nothing may be shown. */
export const WITHHELD = '(withheld)';

/** A shorter secret could be guessed together with a key. */
const LEAST_SECRET_BYTES = 16;
/** Among a million keys, two share a pseudonym in one run of 500. */
const PSEUDONYM_DIGITS = 12;
/** A class with its package, at the start of an error's text. */
const LEADING_CLASS = /^(?:class )?((?:[a-z]\w*\.){2,}[A-Z][\w$]*(?:Exception|Error))(?=:|$)/;

/** Loaded on use, since few runs redact. */
const crypto = (): typeof import('node:crypto') => process.getBuiltinModule('node:crypto');

/** A name whose length is wrong runs on through the binary framing of the next field, and into that field's data. */
export const isOverrun = (name: string | undefined): boolean => name !== undefined && /[\p{Cc}\ufffd]/u.test(name);

/** Gives what may be shown of keys, errors and statements under `--redact`. */
export class Redactor {
  private readonly secret: Buffer;

  /** Without a secret, its pseudonyms are those of no other run. */
  constructor(secret: string | Uint8Array = crypto().randomBytes(32)) {
    // An editor may add or drop the line end of a key file.
    const text = Buffer.from(secret).toString('latin1');
    this.secret = Buffer.from(text.replace(/\r?\n$/, ''), 'latin1');
    if (this.secret.length < LEAST_SECRET_BYTES)
      throw new SettingError(
        `the key for redacting needs at least ${LEAST_SECRET_BYTES} bytes; "openssl rand -hex 32" makes one`,
      );
  }

  /** A pseudonym, which is a string whatever the key's type. */
  key(key: Value, keyType: string | undefined = apparentType(key)): string {
    return this.pseudonym('key', [keyType, key]);
  }

  /** A pseudonym for what a `--spec` reads as one of these. */
  name(member: 'op' | 'id' | 'target', text: string): string {
    return this.pseudonym(member, { [member]: text });
  }

  /** A text that is declared free of data stays, unless it took in more than its own bytes. */
  readonly declared = (text: string): string => (isOverrun(text) ? this.pseudonym('name', { name: text }) : text);

  /** The class or code alone. */
  error(text: string, errorType?: string): string {
    return (errorType && this.declared(errorType)) ?? LEADING_CLASS.exec(text)?.[1] ?? WITHHELD;
  }

  /** The shape, without literals, arguments or comments. */
  statement(text: string): string {
    return shapeOf(text) ?? WITHHELD;
  }

  /** A rule of the tap without its filter, which may name a key. */
  rule(text: string): string {
    return text.replace(/\bif\b.*/is, `if ${WITHHELD}`);
  }

  private pseudonym(prefix: string, data: object): string {
    const hash = crypto().createHmac('sha256', this.secret).update(JSON.stringify(data));
    return `${prefix}-${hash.digest('hex').slice(0, PSEUDONYM_DIGITS)}`;
  }
}
