import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';
export function clearTextCredentials(): Rule {
  const messages = new Evidence();
  return {
    codes: ['clear-text-credentials'],
    facts(record) {
      if (record.message.facts?.credentials && !record.connection.encrypted) messages.add(record);
    },
    conclude: () =>
      messages.conclude(
        'warning',
        `A password or key passed in clear text between ${messages.client} and ${messages.server}, in ${messages.counted('message')}`,
        'Use TLS, and treat this capture as a secret.',
        messages.recordFilter,
      ),
  };
}
