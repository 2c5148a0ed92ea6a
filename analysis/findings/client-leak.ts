import type { Timestamp } from '../../capture/stream.ts';
import { caseOf } from '../case.ts';
import type { ConnectionLog } from '../connection-log.ts';
import { Balance, type Held } from './support/balance.ts';
import {
  episodesOf,
  evidenceOf,
  FEWEST_LEAKED,
  type LeakFigures,
  type Leftover,
  pilesUp,
  RELATIONS,
} from './support/leaks.ts';
import type { Rule } from './support/rule.ts';
import { precedes } from './support/time-span.ts';
import type { TrafficState } from './support/traffic-state.ts';

class Client implements Held {
  constructor(
    readonly first: Held['first'],
    private readonly log: ConnectionLog,
    readonly openedBefore: number,
  ) {}

  get openedAt(): Timestamp {
    return this.log.info.opened;
  }

  get usedAt(): Timestamp | undefined {
    return this.log.used;
  }

  get hasEnded(): boolean {
    return this.log.info.ending !== undefined;
  }

  get closedAt(): Timestamp | undefined {
    return this.log.info.closed?.at;
  }
}

/** They are judged when the newest was opened, since a program's exit closes them all. */
function abandonedClients(balance: Balance<Client>): Leftover[] {
  const { unfollowed, newest } = balance;
  const left = newest ? balance.idleAt(newest, 0) : [];
  const earlier = left[0]?.openedBefore ?? 0;
  const opened = balance.opened - earlier;
  if (!newest || !pilesUp(left) || 2 * left.length < opened - unfollowed) return [];
  const open = balance.openAt(newest);
  const usedEarlier = open.filter(({ usedAt }) => precedes(usedAt, newest));
  const hasOldInUse = open.some((it) => it.usedAt && !precedes(it.usedAt, newest) && precedes(it.openedAt, newest));
  const isGrowing = !(hasOldInUse && usedEarlier.length <= 1);
  const evidence = evidenceOf(left, newest);
  const closed = opened - unfollowed - open.filter(({ openedBefore }) => openedBefore >= earlier).length;
  const counts = { left: left.length, isAtLeast: unfollowed > 0, opened, closed };
  // What does not grow is a pool with spares that were never used.
  const severity = isGrowing ? 'warning' : 'info';
  return [{ code: 'client-leak', ...counts, isGrowing, severity, evidence, client: evidence.onlyClient }];
}

export function clientLeak(traffic: TrafficState): Rule<LeakFigures> {
  const byPair = traffic.groups(() => new Balance<Client>());
  return {
    codes: ['client-leak'],
    ...RELATIONS,
    firstResponse(record, log) {
      const { info } = log;
      if (!info.fromStart || !info.client || record.message.status === 'error') return;
      const balance = byPair.of(`${info.clientHost} ${info.server}`);
      balance.add(new Client(caseOf(record), log, balance.opened));
    },
    forget: () => byPair.drop((balance) => balance.openAt(undefined).every(({ hasEnded }) => hasEnded)),
    conclude: () => episodesOf(byPair.where(({ opened }) => opened >= FEWEST_LEAKED).flatMap(abandonedClients)),
  };
}
