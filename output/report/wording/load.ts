/** Calls that hold others up, hot keys and storms of events. */

import type { EventStorm } from '../../../analysis/findings/event-storm.ts';
import type { HeldUp } from '../../../analysis/findings/held-up.ts';
import type { HotKey } from '../../../analysis/findings/hot-key.ts';
import { only } from '../../../analysis/findings/support/sampled.ts';
import { counted, formatCount, formatMicros, formatRate, formatShare } from '../../../records/text/quantities.ts';
import { sampleDetail, whatOf, whereOf } from './calls.ts';
import {
  casesOf,
  clientsOf,
  keyInTarget,
  listed,
  listedNames,
  quoted,
  quotedStatement,
  statementOrCallOf,
  withName,
} from './phrases.ts';
import type { Wording } from './wording.ts';

function holderOf({ holders, isTransaction, times, holderMicros, hasEnded }: HeldUp): string {
  const length = `${hasEnded ? '' : 'at least '}${formatMicros(holderMicros)}`;
  const repeats = times > 1 ? `, ${formatCount(times)} times,` : '';
  if (!isTransaction) return `${whatOf(holders, true)} ${whereOf(holders)} took ${length}${repeats}`;
  const place = holders.key ? keyInTarget(holders.key) : listed(holders.target);
  const work = holders.statement[0]
    ? `, which ran "${quotedStatement(holders.statement[0])}",`
    : place && ` on ${place}`;
  return `A transaction of ${withName(listed(holders.client), only(holders.clientName)) || 'the client'}${work} stayed open for ${length}${repeats}`;
}

export const heldUp: Wording<HeldUp> = {
  codes: ['held-up'],
  words({ figures }) {
    const { isTransaction, victims, victimCount, longestMicros, fate, firstWaiter } = figures;
    const others = `${counted(Math.round(victimCount), 'other request')}${victims.target.length > 0 ? ` on ${listed(victims.target)}` : ''}`;
    const harm =
      fate === undefined
        ? `and held up ${others} for up to ${formatMicros(longestMicros)}; they were answered as it ended`
        : `while ${others}${isTransaction && !firstWaiter ? ' for the same data' : ''} ${fate === 'errors' ? 'failed' : `waited up to ${formatMicros(longestMicros)}`}`;
    return {
      text: `${holderOf(figures)} ${harm}${firstWaiter ? `. First to wait was ${statementOrCallOf(firstWaiter)} by ${firstWaiter.client ?? 'a client'}` : ''}`,
      next: !isTransaction
        ? 'It keeps a thread or a lock of the server that the others need. Make it shorter, or run it apart from them.'
        : firstWaiter
          ? 'A change to the cluster waits for all open transactions, and new calls wait for it. Give transactions a timeout.'
          : 'End transactions promptly, on every path through the code, and give them a timeout.',
    };
  },
  detail: sampleDetail,
};

export const hotKey: Wording<HotKey> = {
  codes: ['hot-key'],
  words({ figures: { place, requests, all, rise, isWritten, clients } }) {
    const share = `${formatShare(requests / all)} of all requests for keys (${formatCount(requests)} of ${formatCount(all)})`;
    const senders = clients.length > 0 ? `, from ${listed(clients)}` : '';
    return {
      text: rise
        ? `${keyInTarget(place)} became hot: its requests rose from ${formatRate(rise.before)} to ${formatRate(rise.after)}, which is ${share}${senders}`
        : `${keyInTarget(place)} takes ${share}`,
      next: isWritten
        ? 'Its writers compete, and one server serves them all. Split the key, or change it on the server in one call.'
        : 'One server serves all of them. If that becomes too much, cache it in the client, or split it.',
    };
  },
  detail: sampleDetail,
};

export const eventStorm: Wording<EventStorm> = {
  codes: ['event-storm'],
  words({ figures: { target, invalidates, rise, keys = 0, reads = 0 }, evidence }) {
    const name = target === undefined ? 'a target whose subscription was not captured' : quoted(target);
    const what = invalidates ? 'invalidations' : 'changes';
    return {
      text: rise
        ? `Events about ${evidence.targets.size > 1 ? listedNames(evidence.targets) : name}, sent to ${clientsOf(evidence)}, rose from ${formatRate(rise.before)} to ${formatRate(rise.after)}`
        : `${clientsOf(evidence)} got ${formatCount(keys)} ${what} of keys in ${name}, in ${casesOf(evidence, 'event')}, against ${counted(reads, 'read')}`,
      next: invalidates
        ? 'A near cache costs more than it saves on data that changes this often. Turn it off there, or write less.'
        : 'Give the listener a filter, or leave the values out of its events.',
    };
  },
  detail: ({ count }) => (count === undefined ? undefined : counted(count, 'key')),
};
