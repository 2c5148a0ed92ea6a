import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';

export function clearTextCredentials(): Rule {
  const messages = new Evidence();
  return {
    code: 'clear-text-credentials',
    facts({ n, message, connection }) {
      if (message.facts?.credentials && !connection.encrypted) messages.add(n, connection.conn);
    },
    conclude: () =>
      messages.conclude(
        'warning',
        `A password or key passed in clear text, in ${messages.counted('message')}`,
        'Use TLS, and treat this capture as a secret.',
        `n in {${messages.records.join(', ')}}`,
      ),
  };
}
