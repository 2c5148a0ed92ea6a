import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import { STREAM } from '../../records/problems.ts';
import { episodeOf } from '../episode.ts';
import { sum } from '../numbers.ts';
import { Evidence } from './support/evidence.ts';
import { misconfiguredEnd } from './support/misconfigured.ts';
import type { Hook, Rule } from './support/rule.ts';

/** A client numbers its requests in a row. With more of the numbers missing, they went elsewhere. */
const LEAST_MISSING = { count: 5, share: 0.1 };
const MOST_CLIENTS = 1000;

/** The ids that were seen of one client's requests. */
interface Ids {
  readonly first: number;
  last: number;
  seen: number;
}

export interface AroundTap {
  readonly code: 'around-tap';
  readonly addresses: readonly string[];
  /** The client's setting that keeps it on one connection. */
  readonly remedy: string;
  /** What shows that clients did go there. */
  readonly sign?: 'missing-ids' | 'no-keyed-request';
  readonly missing: number;
  readonly sent: number;
}

export function aroundTap(): Rule<AroundTap> {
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
      const all = [...clients.values()];
      const sent = sum(all, ({ first, last }) => last - first + 1);
      const missing = sent - sum(all, ({ seen }) => seen);
      const lacksIds = missing >= LEAST_MISSING.count && missing >= LEAST_MISSING.share * sent;
      const sign = lacksIds ? 'missing-ids' : keyedRequests === 0 ? 'no-keyed-request' : undefined;
      return episodeOf<AroundTap>(warnings, sign ? 'warning' : 'info', misconfiguredEnd(warnings), {
        code: 'around-tap',
        addresses,
        remedy,
        sign,
        missing,
        sent,
      });
    },
  };
}
