import { microsBetween, type Timestamp } from '../../capture/stream.ts';
import { equals } from '../../records/filter/compose.ts';
import { counted, formatCount, formatMicros } from '../../records/text/quantities.ts';
import { type Case, caseOf } from '../case.ts';
import type { ConnectionLog } from '../connection-log.ts';
import { Evidence } from './support/evidence.ts';
import { Groups } from './support/groups.ts';
import type { Rule } from './support/rule.ts';

const FEWEST_ABANDONED = 8;
/** A pool opens its connections at once. */
const LEAST_SPREAD_MICROS = 500_000;
const MOST_FOLLOWED = 4096;

/** The connections that one host has opened to one server. */
class Openings {
  opened = 0;
  newest: Timestamp | undefined;
  private followed: { readonly log: ConnectionLog; readonly first: Case }[] = [];
  private pruneAt = 64;

  add(log: ConnectionLog, first: Case): void {
    this.opened++;
    this.newest = log.info.opened;
    if (this.followed.push({ log, first }) < this.pruneAt) return;
    this.followed = this.stillOpen.slice(0, MOST_FOLLOWED);
    this.pruneAt = 64 + 2 * this.followed.length;
  }

  /** When the newest was opened. */
  get stillOpen(): Openings['followed'] {
    return this.followed.filter(({ log }) => !this.precedesNewest(log.info.closed?.at));
  }

  get abandoned(): Evidence {
    const evidence = new Evidence();
    for (const { log, first } of this.stillOpen)
      if (this.precedesNewest(log.used ?? log.info.opened)) evidence.add(first).span.cover(this.newest);
    return evidence;
  }

  /** The host works on with some of them, and of the others all but one have never been used. */
  get isPoolWithSpares(): boolean {
    const usedEarlier = this.stillOpen.filter(({ log }) => this.precedesNewest(log.used));
    const hasOldInUse = this.stillOpen.some(
      ({ log }) => log.used && !this.precedesNewest(log.used) && this.precedesNewest(log.info.opened),
    );
    return hasOldInUse && usedEarlier.length <= 1;
  }

  private precedesNewest(at: Timestamp | undefined): boolean {
    return at !== undefined && this.newest !== undefined && microsBetween(at, this.newest) > 0;
  }
}

export function clientLeak(): Rule {
  const byPair = new Groups(() => new Openings());
  return {
    codes: ['client-leak'],
    explainsAtServer: ['connection-per-request'],
    firstResponse(record, log) {
      const { info } = log;
      if (info.fromStart && info.client && record.message.status !== 'error')
        byPair.of(`${info.clientHost} ${info.server}`).add(log, caseOf(record));
    },
    conclude() {
      const told = new Set<string>();
      return byPair
        .by(({ opened }) => opened)
        .flatMap(([openings]) => {
          const { opened, abandoned, stillOpen } = openings;
          const { count, span, client, server } = abandoned;
          const isLeak = count >= FEWEST_ABANDONED && 2 * count >= opened && span.micros >= LEAST_SPREAD_MICROS;
          // A client of a cluster has a connection to each server.
          if (!isLeak || told.has(client)) return [];
          told.add(client);
          const closed =
            stillOpen.length >= MOST_FOLLOWED ? 'few' : formatCount(opened - stillOpen.length).replace(/^0$/, 'none');
          return abandoned.conclude(
            openings.isPoolWithSpares ? 'info' : 'warning',
            `${client} opened ${counted(opened, 'client')} to ${server} in ${formatMicros(span.micros)} and closed ${closed} meanwhile; ${formatCount(count)} were not used again`,
            'Each holds threads and sockets at both ends. Share one client, or close each when its work is done.',
            equals('client', client),
          );
        });
    },
  };
}
