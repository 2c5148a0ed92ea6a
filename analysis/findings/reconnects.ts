import { microsBetween, type Timestamp } from '../../capture/stream.ts';
import { clientFilter } from '../../records/filter/compose.ts';
import { sharedName } from '../../records/service-names.ts';
import { type Case, caseOf, requestOf } from '../case.ts';
import type { ConnectionLog } from '../connection-log.ts';
import { type Episode, episodeOf } from '../episode.ts';
import { sum } from '../numbers.ts';
import { UPHEAVAL } from './support/departure.ts';
import { Evidence } from './support/evidence.ts';
import { type Rule, SYMPTOMS } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';

/** Connections must break in so many different seconds. A restart breaks them all at once. */
const FEWEST_BREAKS = 3;
/** A connection was in use, and is replaced, within this of its end. */
const PROMPT_MICROS = 3e6;
const MOST_KEPT = 1000;

export interface Reconnects {
  readonly code: 'reconnects';
  readonly logins: number;
  /** Requests that were under way when a connection broke. */
  readonly lost: number;
}

interface Break {
  readonly shownBy: Case;
  readonly at: Timestamp;
  readonly lost: number;
}

class Comings {
  readonly breaks: Break[] = [];
  readonly logins: Case[] = [];

  /** A reset is reported only once it has proved final, which may be after the next login. */
  get mended(): Break[] {
    const follows = ({ at, shownBy }: Break, login: Case): boolean =>
      login.connection.server === shownBy.connection.server &&
      Math.abs(microsBetween(at, login.at) - PROMPT_MICROS / 2) <= PROMPT_MICROS / 2;
    return this.breaks.filter((one) => this.logins.some((login) => follows(one, login)));
  }
}

function keep<Item>(items: Item[], item: Item): void {
  if (items.push(item) > MOST_KEPT) items.shift();
}

/** A client whose working connections break again and again, and that logs in anew each time. */
export function reconnects(traffic: TrafficState): Rule<Reconnects> {
  const byClient = traffic.groups(() => new Comings());
  const lostOn = new WeakMap<ConnectionLog, { readonly first: Case; count: number }>();

  function judge({ mended, logins }: Comings, client: string): Episode<Reconnects>[] {
    const lost = sum(mended, (one) => one.lost);
    const seconds = new Set(mended.filter((one) => one.lost > 0).map(({ at }) => at.seconds));
    if (new Set(mended.map(({ at }) => at.seconds)).size < FEWEST_BREAKS || seconds.size < 2) return [];
    const evidence = new Evidence();
    for (const { shownBy, at } of mended) evidence.add(shownBy).span.cover(at);
    const since = evidence.span.start;
    const { clientName } = evidence;
    const own = logins.filter(({ connection }) => sharedName(clientName, connection.service) === clientName);
    const count = own.filter(({ at }) => since && microsBetween(since, at) >= 0).length;
    const filter = `${clientFilter({ client, clientName })} && kind == notice || ${evidence.recordFilter}`;
    return episodeOf(evidence, 'warning', { client, clientName }, { code: 'reconnects', logins: count, lost }, filter);
  }

  return {
    codes: ['reconnects'],
    explainsAtClient: [...UPHEAVAL, ...SYMPTOMS, 'connection-per-request', 'client-leak'],
    notice(record, connection) {
      if (!record.request || !record.connection.closed) return;
      const lost = lostOn.get(connection) ?? { first: caseOf(requestOf(record)), count: 0 };
      lost.count++;
      lostOn.set(connection, lost);
    },
    login(record) {
      keep(byClient.of(record.connection.clientHost, record.at).logins, caseOf(record));
    },
    connectionEnded(connection, last) {
      const { info, used } = connection;
      const { closed, clientHost, cutByTap } = info;
      const isAbrupt = closed && (closed.how === 'reset' || closed.by === 'server') && !cutByTap;
      if (!isAbrupt || !used || !(microsBetween(used, closed.at) <= PROMPT_MICROS)) return;
      const lost = lostOn.get(connection);
      keep(byClient.of(clientHost, closed.at).breaks, {
        shownBy: lost?.first ?? last,
        at: closed.at,
        lost: lost?.count ?? 0,
      });
    },
    conclude() {
      const episodes = byClient.all.flatMap(([comings, client]) =>
        client === undefined ? [] : judge(comings, client),
      );
      const whole = Evidence.of(episodes.map(({ evidence }) => evidence));
      const [first] = episodes;
      // What several clients have in common is their one server.
      if (!first || whole.clients.size < 2 || whole.onlyServer === undefined) return episodes;
      const total = (of: 'logins' | 'lost'): number => sum(episodes, ({ figures }) => figures[of]);
      const figures = { code: 'reconnects', logins: total('logins'), lost: total('lost') } as const;
      return episodeOf(whole, 'warning', { server: whole.onlyServer }, figures);
    },
  };
}
