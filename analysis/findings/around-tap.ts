import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import { STREAM } from '../../records/problems.ts';
import { counted, formatCount } from '../../records/text/quantities.ts';
import { Evidence } from './support/evidence.ts';
import type { Hook, Rule } from './support/rule.ts';
import { listed } from './support/words.ts';

/** A client numbers its requests in a row. With more of the numbers missing, they went elsewhere. */
const LEAST_MISSING = { count: 5, share: 0.1 };
const MOST_CLIENTS = 1000;

/** The ids that were seen of one client's requests. */
interface Ids {
  readonly first: number;
  last: number;
  seen: number;
}

export function aroundTap(): Rule {
  const warnings = new Evidence();
  const clients = new BoundedMap<string, Ids>(MOST_CLIENTS);
  let addresses: readonly string[] = [];
  let remedy = '';
  let keyedRequests = 0;
  const request: Hook = ({ at, message: { id, key, traits } }, { clientId }) => {
    if (warnings.count === 0) return;
    warnings.span.cover(at);
    if (key !== undefined) keyedRequests++;
    if (clientId === undefined || traits.session === 'login' || !Number.isSafeInteger(Number(id))) return;
    const ids = clients.get(clientId) ?? { first: Number(id), last: 0, seen: 0 };
    ids.last = Math.max(ids.last, Number(id));
    ids.seen++;
    clients.set(clientId, ids);
  };
  return {
    codes: ['around-tap'],
    seesFilteredOut: true,
    diagnostics(record) {
      const advertised = record.message.facts?.advertises;
      if (!advertised || !record.diagnostics.some(({ code }) => code === STREAM.goesAroundTap.code)) return;
      ({ addresses, remedy } = advertised);
      warnings.add(record);
    },
    request,
    ofTap: (record, ...rest) => record.kind === 'request' && request(record, ...rest),
    conclude() {
      const sum = (count: (ids: Ids) => number): number =>
        [...clients.values()].reduce((all, ids) => all + count(ids), 0);
      const sent = sum(({ first, last }) => last - first + 1);
      const missing = sent - sum(({ seen }) => seen);
      const opening = `${warnings.server} advertised ${listed(addresses)} to ${warnings.client}`;
      const next = `To keep clients on the tap, let --follow-cluster follow every server, or else set ${remedy}.`;
      if (missing >= LEAST_MISSING.count && missing >= LEAST_MISSING.share * sent) {
        const text = `Clients went around the tap: ${opening}, and their ids show that ${formatCount(missing)} of ${counted(sent, 'request')} are not in this report`;
        return warnings.conclude('warning', text, next);
      }
      return keyedRequests === 0
        ? warnings.conclude(
            'warning',
            `Clients seem to have gone around the tap: ${opening}, and no request for a key came through afterwards`,
            next,
          )
        : warnings.conclude(
            'info',
            `Clients can go around the tap: ${opening}, and requests that they send there are not in this report`,
            next,
          );
    },
  };
}
