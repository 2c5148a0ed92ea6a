import type { KeyMismatch, KeyUser } from '../../../analysis/findings/key-mismatch.ts';
import type { Difference } from '../../../analysis/findings/support/key-likeness.ts';
import { previewKey } from '../../../records/text/preview.ts';
import { casesOf, clientsOf, quoted, softwareOf, withName } from './phrases.ts';
import type { Wording } from './wording.ts';

const LONGEST_KEY = 100;

const contrast =
  (what: string, usual = 'none') =>
  ({ asked = usual, present = usual }: Difference): string =>
    `${what} (asked with ${asked}, stored with ${present})`;

const DIFFERENCES: Readonly<Record<Difference['kind'], (difference: Difference) => string>> = {
  serializer: contrast('the serializer', 'the built-in one'),
  byteOrder: contrast('the byte order', 'big-endian'),
  footer: contrast('the kind of footer'),
  partitionHash: contrast('the partition hash'),
  hashCode: contrast("the object's hash code"),
  type: contrast('the type'),
  container: contrast('the type'),
  class: (it) => (it.asked === undefined ? "a class's name" : contrast("the class's name")(it)),
  whiteSpace: () => 'the white space in the JSON',
  order: () => 'the order of fields or entries',
  uuid: () => "the order of a UUID's halves or of their bytes",
  swappedNumber: () => "the number's byte order",
  padding: () => 'a trailing space, line end or NUL',
  normalization: () => 'Unicode normalization',
  memberType: () => 'the type of a value inside, such as an int against a long',
  bytes: ({ asked }) => (asked === undefined ? 'other bytes' : `other bytes, first at offset ${asked}`),
};

function userOf({ host = '', name, software }: KeyUser): string {
  const library = softwareOf(software);
  return `${withName(host, name) || 'a client'}${library && ` using ${library}`}`;
}

export const keyMismatch: Wording<KeyMismatch> = {
  codes: ['key-type-mismatch', 'key-mismatch'],
  words({ figures, evidence }) {
    const [{ target, key = null, keyType = '' } = {}] = evidence.examples;
    const missed = `missed${target ? ` in ${quoted(target)}` : ''}`;
    const example = previewKey(key, keyType, LONGEST_KEY);
    if (figures.code === 'key-type-mismatch')
      return {
        text: `${casesOf(evidence, 'get')} of ${clientsOf(evidence)} ${missed} with keys of type ${quoted(keyType)}, such as ${example}, although the same keys were written or found with type ${quoted(figures.presentAs)}`,
        next: 'Keys of different types are different keys. Use one type in all programs.',
      };
    const { reader, writer, differences } = figures;
    const how = differences.map((it) => DIFFERENCES[it.kind](it)).join(' and ');
    return {
      text: `${casesOf(evidence, 'get')} ${missed} although the same key is there in another form: ${userOf(reader)} asked for ${example}, which ${userOf(writer)} wrote or found. They differ in ${how}`,
      next: 'The server compares keys by their bytes. Have all programs serialize them alike.',
    };
  },
  detail: ({ name, record }) => (record === undefined ? `present as ${name}` : `present in record ${record}`),
};
