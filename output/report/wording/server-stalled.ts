import type { ServerStalled } from '../../../analysis/findings/server-stalled.ts';
import { counted, formatCount, formatMicros } from '../../../records/text/quantities.ts';
import { sampleDetail } from './calls.ts';
import { callOf, casesOf, listed, serversOf } from './phrases.ts';
import type { Wording, Words } from './wording.ts';

const PAUSES = "Look for a garbage collection, swapping or a blocked thread in the server's logs at that time.";
const NETWORK = 'Check the host, and the network and firewalls on the way to it.';

/** Whether the process or its host stopped, and where to look next. */
function verdictOf({ acknowledged, orElse, heavyCall }: ServerStalled, waits: number): Words {
  if (acknowledged === 'none')
    return { text: 'Its TCP did not acknowledge them, so the host or the network stopped', next: NETWORK };
  if (acknowledged === 'some')
    return { text: 'Its TCP acknowledged them on some connections and not on others', next: `${PAUSES} ${NETWORK}` };
  if (acknowledged === 'unknown')
    return { text: 'The input does not show whether the process, its host or the network stopped', next: PAUSES };
  const paused = `Its TCP acknowledged ${waits === 1 ? 'it' : 'them'}, so the process paused`;
  switch (orElse) {
    case 'other-server':
      return {
        text: `${paused}, or waited for another server`,
        next: `${PAUSES} If no server paused, look at the network between them and at what they share.`,
      };
    case 'heavy-call':
      return {
        text: `${paused}, or was busy with ${callOf(heavyCall ?? {})}, which waited first`,
        next: `See what that call does. ${PAUSES}`,
      };
    case 'lock':
      return { text: `${paused}, or waited for a lock or another server`, next: PAUSES };
    case 'one-request':
      return { text: `${paused}, or was slow over that one request`, next: PAUSES };
    default:
      return { text: `${paused}, not the host or the network`, next: PAUSES };
  }
}

function othersOf({ company, repliesOfOthers, isOnlyServer }: ServerStalled): string {
  if (company.length > 0) return `${listed(company)} stalled too`;
  if (repliesOfOthers > 0) return `the others went on and sent ${counted(repliesOfOthers, 'answer')}`;
  return isOnlyServer ? 'no other server is in the capture' : 'no other server was heard meanwhile';
}

export const serverStalled: Wording<ServerStalled> = {
  codes: ['server-stalled'],
  words({ figures, evidence }) {
    const { hasEnded, micros, stalls } = figures;
    const length = `${hasEnded ? '' : 'at least '}${formatMicros(micros)}`;
    const repeats = stalls.length > 1 ? ` (the longest of ${formatCount(stalls.length)} stalls)` : '';
    const { text, next } = verdictOf(figures, evidence.count);
    return {
      text: `${serversOf(evidence)} answered nothing for ${length}${repeats} while ${casesOf(evidence, 'request')} waited; ${othersOf(figures)}. ${text}`,
      next,
    };
  },
  detail: sampleDetail,
};
