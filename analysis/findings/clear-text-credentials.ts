import { episodeOf } from '../episode.ts';
import { Evidence } from './support/evidence.ts';
import { misconfiguredEnd } from './support/misconfigured.ts';
import type { Rule } from './support/rule.ts';

export function clearTextCredentials(): Rule {
  const messages = new Evidence();
  return {
    codes: ['clear-text-credentials'],
    facts(record) {
      if (record.message.facts?.credentials && !record.connection.encrypted) messages.add(record);
    },
    conclude: () =>
      episodeOf(
        messages,
        'warning',
        misconfiguredEnd(messages),
        { code: 'clear-text-credentials' },
        messages.recordFilter,
      ),
  };
}
