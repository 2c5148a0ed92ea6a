import type { Episode } from '../../../analysis/episode.ts';
import type { LeakFigures } from '../../../analysis/findings/support/leaks.ts';
import { counted, formatCount, formatMicros } from '../../../records/text/quantities.ts';
import { casesOf, clientsOf, quoted, quotedStatement, serversOf } from './phrases.ts';
import type { Wording, Words } from './wording.ts';

function leakWords({ figures, subject: { target, statement }, evidence }: Episode<LeakFigures>): Words {
  const { code, left, isAtLeast, isGrowing, opened = 0, closed = 0 } = figures;
  const [client, server, time] = [clientsOf(evidence), serversOf(evidence), formatMicros(evidence.span.micros)];
  const atLeast = isAtLeast ? 'at least ' : '';
  const where = `${target === undefined ? '' : ` on ${quoted(target)}`}${statement === undefined ? '' : ` (${quotedStatement(statement)})`}`;
  const some = (noun: string): string => `${atLeast}${counted(left, noun)}${where}`;
  const growth = isGrowing ? `, piling up over ${time}` : '';
  switch (code) {
    case 'open-cursor':
      return {
        text: `${client} left ${some('cursor')} open at ${server}${growth}`,
        next: 'The server keeps the result, and limits how many a client may have. Close each cursor.',
      };
    case 'open-transaction':
      return {
        text: `${client} neither committed nor rolled back ${some('transaction')} at ${server}${growth}`,
        next: 'Its locks are held until it times out or the connection ends. Close it on every path through the code.',
      };
    case 'listener-leak':
      return {
        text: `${client} added ${some('listener')} in ${time} and did not remove them`,
        next: 'Each change is sent once for every listener. Add one listener at start-up, or remove each when its work is done.',
      };
    case 'client-leak':
      return {
        text: `${client} opened ${counted(opened, 'client')} to ${server} in ${time} and closed ${isAtLeast ? 'few' : closed === 0 ? 'none' : formatCount(closed)} meanwhile; ${atLeast}${formatCount(left)} were not used again`,
        next: 'Each holds threads and sockets at both ends. Share one client, or close each when its work is done.',
      };
  }
}

export const leaks: Wording<LeakFigures> = {
  codes: ['open-cursor', 'open-transaction', 'listener-leak', 'client-leak'],
  words: leakWords,
};

export const connectionPerRequest: Wording = {
  codes: ['connection-per-request'],
  words: ({ evidence }) => ({
    text: `${clientsOf(evidence)} opened ${casesOf(evidence, 'connection')} for one request each`,
    next: 'Keep one client for the life of the program.',
  }),
};
