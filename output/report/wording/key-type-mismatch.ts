import type { KeyTypeMismatch } from '../../../analysis/findings/key-type-mismatch.ts';
import { previewKey } from '../../../records/text/preview.ts';
import { casesOf, clientsOf, quoted } from './phrases.ts';
import type { Wording } from './wording.ts';

const LONGEST_KEY = 100;

export const keyTypeMismatch: Wording<KeyTypeMismatch> = {
  codes: ['key-type-mismatch'],
  words({ figures: { presentAs }, evidence }) {
    const [{ target, key = null, keyType = '' } = {}] = evidence.examples;
    return {
      text: `${casesOf(evidence, 'get')} of ${clientsOf(evidence)} missed${target ? ` in ${quoted(target)}` : ''} with keys of type ${quoted(keyType)}, such as ${previewKey(key, keyType, LONGEST_KEY)}, although the same keys were written or found with type ${quoted(presentAs)}`,
      next: 'Keys of different types are different keys. Use one type in all programs.',
    };
  },
  detail: ({ name }) => `present as ${name}`,
};
