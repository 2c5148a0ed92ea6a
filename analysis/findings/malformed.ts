import type { Role } from '../../dissectors/engine/frame.ts';
import { episodeOf } from '../episode.ts';
import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';

export function malformed(): Rule {
  const records = new Evidence();
  const senders = new Set<Role>();
  return {
    codes: ['malformed'],
    diagnostics(record) {
      const fault = record.diagnostics.find(({ category }) => category === 'malformed');
      if (!fault) return;
      records.add(record, () => fault.text);
      senders.add(record.from);
    },
    conclude() {
      const subject = {
        ...(senders.has('client') && records.sender),
        server: senders.has('server') ? records.onlyServer : undefined,
      };
      return episodeOf(records, 'warning', subject, { code: 'malformed' }, 'diagnostics.category == malformed');
    },
  };
}
