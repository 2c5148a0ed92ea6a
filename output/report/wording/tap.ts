/** What the tap did, and what it missed. */

import type { AroundTap } from '../../../analysis/findings/around-tap.ts';
import type { Injected } from '../../../analysis/findings/injected.ts';
import { counted, formatCount } from '../../../records/text/quantities.ts';
import { casesOf, clientsOf, listed, quoted, serversOf } from './phrases.ts';
import type { Wording } from './wording.ts';

const MOST_RULES_NAMED = 5;

export const injected: Wording<Injected> = {
  codes: ['injected'],
  words({ figures: { rules, withheld }, evidence }) {
    const named = rules.slice(0, MOST_RULES_NAMED).map(({ rule, faults }) => `${faults} by '${quoted(rule)}'`);
    const left = withheld > 0 ? `, and leave out ${counted(withheld, 'request')} that no server saw` : '';
    return {
      text: `The tap injected ${casesOf(evidence, 'fault')}: ${named.join(', ')}${rules.length > named.length ? ' and more' : ''}`,
      next: `These are not the servers' faults. The tables show the servers' own latencies and errors${left}.`,
    };
  },
};

export const aroundTap: Wording<AroundTap> = {
  codes: ['around-tap'],
  words({ figures: { addresses, remedy, sign, missing, sent }, evidence }) {
    const opening = `${serversOf(evidence)} advertised ${listed(addresses)} to ${clientsOf(evidence)}`;
    const texts = {
      'missing-ids': `Clients went around the tap: ${opening}, and their ids show that ${formatCount(missing)} of ${counted(sent, 'request')} are not in this report`,
      'no-keyed-request': `Clients seem to have gone around the tap: ${opening}, and no request for a key came through afterwards`,
      none: `Clients can go around the tap: ${opening}, and requests that they send there are not in this report`,
    };
    return {
      text: texts[sign ?? 'none'],
      next: `To keep clients on the tap, let --follow-cluster follow every server, or else set ${remedy}.`,
    };
  },
};
