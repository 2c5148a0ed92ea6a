import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';
import { quoted } from './support/words.ts';

export function malformed(): Rule {
  const records = new Evidence();
  return {
    codes: ['malformed'],
    diagnostics(record) {
      const fault = record.diagnostics.find(({ category }) => category === 'malformed');
      if (fault) records.add(record, () => quoted(fault.text));
    },
    conclude: () =>
      records.conclude(
        'warning',
        `${records.counted('record')} between ${records.client} and ${records.server} with a broken layout, first: ${records.first}`,
        'Look at the bytes with --format tree.',
        'diagnostics.category == malformed',
      ),
  };
}
