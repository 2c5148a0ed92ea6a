import type { ClientMistake } from '../../../analysis/findings/client-mistake.ts';
import { clip } from '../../../records/text/terminal-text.ts';
import { casesOf, clientsOf, firstTextOf, quoted, softwareOf } from './phrases.ts';
import type { Wording } from './wording.ts';

/** A diagnostic ends with what it assumes, which must not be cut off. */
const LONGEST_DIAGNOSTIC = 300;

export const clientMistake: Wording<ClientMistake> = {
  codes: ['client-mistake'],
  words({ figures: { diagnostic, software }, evidence }) {
    const library = softwareOf(software);
    return {
      text: `${clientsOf(evidence)}${library && `, with ${library},`} sent ${casesOf(evidence, 'request')} with the mistake ${diagnostic}, first: ${clip(firstTextOf(evidence), LONGEST_DIAGNOSTIC)}`,
      next: 'See the bytes with --format tree, and correct or upgrade the client library.',
    };
  },
  detail: ({ text }) => text && quoted(text),
};
