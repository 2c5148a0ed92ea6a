import type { Timestamp } from '../../capture/stream.ts';
import type { Severity } from '../../dissectors/engine/catalogue.ts';
import type { ConnectionLog } from '../connection-log.ts';
import { groupBy } from '../numbers.ts';
import type { Held } from './support/balance.ts';
import type { Groups } from './support/groups.ts';
import {
  episodesOf,
  evidenceOf,
  type LeakFigures,
  type Leftover,
  merged,
  nameOf,
  pilesUp,
  RELATIONS,
} from './support/leaks.ts';
import { IDLE_MICROS, Resources, type ResourceType } from './support/resources.ts';
import { FORGETS_NOTHING, type Rule } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';
import { mayLackMessages } from './support/unanswered-request.ts';

/** A program may take a while to add its listeners, but does not go on adding them in so many different seconds. */
const FEWEST_LISTENER_SECONDS = 5;
/** A target or statement with this share of what was left open is the one that leaks. */
const LEADING_SHARE = 0.8;
const CODES = { cursor: 'open-cursor', transaction: 'open-transaction', listener: 'listener-leak' } as const;

/** The largest first. */
function split(all: readonly Held[], by: 'target' | 'statement'): Held[][] {
  return [...groupBy(all, (one) => one[by]).values()].sort((a, b) => b.length - a.length);
}

function narrowed(all: readonly Held[], by: 'target' | 'statement'): readonly Held[] {
  const [most = []] = split(all, by);
  return most.length >= LEADING_SHARE * all.length && pilesUp(most) ? most : all;
}

function leftoversOf(resources: Resources, now: Timestamp | undefined): Leftover[] {
  const { type, balance, connection } = resources;
  const { closed, clientHost: client } = connection.info;
  const until = closed?.at ?? now;
  if (!until || mayLackMessages(connection.info)) return [];
  const leftover = (left: readonly Held[], severity: Severity, isGrowing: boolean): Leftover => {
    const shared = (by: 'target' | 'statement'): string | undefined =>
      left.every((one) => one[by] === left[0]?.[by]) ? left[0]?.[by] : undefined;
    const figures = { code: CODES[type], left: left.length, isAtLeast: balance.unfollowed > 0, isGrowing };
    const names = { client, target: shared('target'), statement: shared('statement') };
    return { ...figures, ...names, severity, evidence: evidenceOf(left, until) };
  };

  const overdue = resources.overdueAt(until);
  if (type === 'listener')
    return split(overdue, 'target')
      .filter((left) => pilesUp(left) && new Set(left.map((it) => it.openedAt.seconds)).size >= FEWEST_LISTENER_SECONDS)
      .map((left) => leftover(left, 'warning', true));
  const open: Held[] = balance.openAt(undefined);
  if (pilesUp(overdue)) {
    // Once it is a leak, the newest belong to it too.
    const sinceFirst = open.slice(open.indexOf(overdue[0] as Held));
    return [leftover(narrowed(narrowed(sinceFirst, 'target'), 'statement'), 'warning', true)];
  }
  const forgotten = resources.idleAt(until, IDLE_MICROS.most);
  const strays = closed ? open : forgotten;
  const heldLocks = type === 'transaction' && forgotten.length > 0;
  return strays.length > 0 ? [leftover(strays, heldLocks ? 'warning' : 'info', false)] : [];
}

export function resourceLeaks(traffic: TrafficState): Rule<LeakFigures> {
  const live = new Map<ConnectionLog, Partial<Record<ResourceType, Resources>>>();
  const ended: Groups<{ all?: Leftover }> = traffic.groups(() => ({}));
  const leftOn = (connection: ConnectionLog): Leftover[] =>
    Object.values(live.get(connection) ?? {}).flatMap((resources) => leftoversOf(resources, traffic.now));

  function resourcesOf(connection: ConnectionLog, type: ResourceType): Resources {
    const all = live.get(connection) ?? {};
    live.set(connection, all);
    all[type] ??= new Resources(type, connection);
    return all[type];
  }

  return {
    codes: Object.values(CODES),
    ...RELATIONS,
    isDetail: true,
    seesFilteredOut: true,
    result(record, connection) {
      const cursor = record.request?.cursor;
      if (cursor !== undefined) live.get(connection)?.cursor?.use(cursor, record);
    },
    facts(record, connection, selected) {
      const { opens, closes, transaction } = record.message.facts ?? {};
      if (transaction !== undefined) live.get(connection)?.transaction?.use(transaction, record);
      if (closes && closes.type !== 'subscription' && (selected || live.has(connection))) {
        const isListener = closes.mayBeListener && live.get(connection)?.listener?.use(closes.id, record);
        resourcesOf(connection, isListener ? 'listener' : closes.type).close(closes.id, record);
      }
      if (opens && opens.type !== 'subscription' && selected)
        resourcesOf(connection, opens.type).open(opens.id, record);
    },
    connectionEnded(connection) {
      for (const leftover of leftOn(connection)) {
        const group = ended.of(nameOf(leftover), leftover.evidence.span.start);
        group.all = merged(group.all, leftover);
      }
      live.delete(connection);
    },
    ...FORGETS_NOTHING,
    conclude: () => episodesOf([...ended.all.flatMap(([{ all }]) => all ?? []), ...[...live.keys()].flatMap(leftOn)]),
  };
}
