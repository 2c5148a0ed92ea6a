import type { ConnectFailed } from '../../../analysis/findings/connect-failed.ts';
import { casesOf, clientsOf, serversOf } from './phrases.ts';
import type { Wording } from './wording.ts';

const VERBS = { refused: 'refused', unreachable: 'was unreachable for', unanswered: 'never answered' } as const;
const MEMBERSHIP = {
  'asked-to-leave': 'it had asked to shut down',
  'never-heard': 'no member was heard there',
  'started-later': 'a member started there afterwards',
  'was-member': 'it had been a member',
} as const;
const ADVICE = {
  refused: "Nothing listens there. Check that the server runs, and the client's list of addresses.",
  unreachable: 'Check that the host is up, and the routes and firewalls on the way.',
  unanswered: 'Check that the host is up, and that no firewall drops the packets.',
} as const;
const ADVERTISED_ADVICE = ' If the address is one that clients cannot reach, have the server advertise another.';

export const connectFailed: Wording<ConnectFailed> = {
  codes: ['connect-failed'],
  words({ evidence, figures: { how, membership, isAdvertised, servedBefore, servedAfter, isExpected } }) {
    const ofClients = [
      servedBefore && 'it had served until then',
      isAdvertised ? 'a server had advertised it' : 'no server was seen to advertise it',
      servedAfter && 'it served afterwards',
    ];
    const history = membership ? MEMBERSHIP[membership] : ofClients.filter(Boolean).join(', and ');
    return {
      text: `${serversOf(evidence)} ${VERBS[how]} ${casesOf(evidence, 'connection attempt')} of ${clientsOf(evidence)}; ${history}`,
      next: isExpected
        ? 'Clients try a server that has stopped for a while, and use the others meanwhile.'
        : ADVICE[how] + (isAdvertised && !servedBefore ? ADVERTISED_ADVICE : ''),
    };
  },
};
