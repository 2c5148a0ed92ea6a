import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import { hostOf } from '../../records/connection-info.ts';
import type { Example } from '../case.ts';
import { causeOf } from '../counts/causes.ts';
import { episodeOf } from '../episode.ts';
import { excerpt } from '../excerpt.ts';
import { connectionState } from './support/connection-state.ts';
import { Evidence } from './support/evidence.ts';
import { misconfiguredEnd } from './support/misconfigured.ts';
import { RATES, type Rule } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';

const MOST_PAIRS = 10_000;

export interface RefusedLogin {
  readonly code: 'refused-login';
  /** The name that was asked for. */
  readonly cluster?: string;
  /** Each of the connections was let in at a later attempt. */
  readonly wasAcceptedLater: boolean;
}

/** The refusals of one cause. */
class Refusals {
  readonly logins = new Evidence();
  /** Connections whose last login was refused. */
  lockedOut = 0;
  cluster: string | undefined;
  offersVersion = false;
}

export function refusedLogin(traffic: TrafficState): Rule<RefusedLogin> {
  const byCause = traffic.groups(() => new Refusals());
  const loginOf = connectionState((): { cluster?: string; refusals?: Refusals } => ({}));
  /** For each client host and server, the record of the latest login that was accepted. */
  const accepted = new BoundedMap<string, number>(MOST_PAIRS);
  const pairOf = ({ client = '', server }: Pick<Example, 'client' | 'server'>): string => `${hostOf(client)} ${server}`;
  const isSettled = ({ offersVersion, logins }: Refusals): boolean =>
    offersVersion && logins.examples.every((refusal) => (accepted.get(pairOf(refusal)) ?? 0) > refusal.record);
  return {
    codes: ['refused-login'],
    explainsAtServer: ['closed-without-answer', 'connection-per-request'],
    explainsAtClient: RATES,
    seesFilteredOut: true,
    facts({ kind, message: { facts } }, connection) {
      if (kind === 'request' && facts?.cluster !== undefined) loginOf(connection).cluster = excerpt(facts.cluster);
    },
    login(record, connection, selected) {
      const { status, error = '', facts } = record.message;
      const login = loginOf(connection);
      if (login.refusals) login.refusals.lockedOut--;
      login.refusals = undefined;
      if (status !== 'error') accepted.set(pairOf(record.connection), record.n);
      if (status !== 'error' || !selected) return;
      login.refusals = byCause.of(`${login.cluster} ${causeOf(error)}`, record.at);
      login.refusals.lockedOut++;
      login.refusals.cluster = login.cluster;
      login.refusals.offersVersion = facts?.offersVersion === true;
      login.refusals.logins.add(record, () => error);
    },
    conclude: () =>
      byCause
        .by(({ lockedOut }) => lockedOut)
        .filter(([refusals]) => !isSettled(refusals))
        .flatMap(([{ logins, lockedOut, cluster }]) =>
          episodeOf<RefusedLogin>(logins, lockedOut > 0 ? 'error' : 'warning', misconfiguredEnd(logins), {
            code: 'refused-login',
            cluster,
            wasAcceptedLater: lockedOut === 0,
          }),
        ),
  };
}
