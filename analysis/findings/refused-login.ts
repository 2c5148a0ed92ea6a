import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import { hostOf } from '../../records/connection-info.ts';
import type { Example } from '../case.ts';
import { causeOf } from '../counts/causes.ts';
import { connectionState } from './support/connection-state.ts';
import { Evidence } from './support/evidence.ts';
import { Groups } from './support/groups.ts';
import type { Rule } from './support/rule.ts';
import { quoted } from './support/words.ts';

const MOST_PAIRS = 10_000;

/** The refusals of one cause. */
class Refusals {
  readonly logins = new Evidence();
  /** Connections whose last login was refused. */
  lockedOut = 0;
  cluster: string | undefined;
  offersVersion = false;
}

export function refusedLogin(): Rule {
  const byCause = new Groups(() => new Refusals());
  const loginOf = connectionState((): { cluster?: string; refusals?: Refusals } => ({}));
  /** For each client host and server, the record of the latest login that was accepted. */
  const accepted = new BoundedMap<string, number>(MOST_PAIRS);
  const pairOf = ({ client = '', server }: Pick<Example, 'client' | 'server'>): string => `${hostOf(client)} ${server}`;
  const isSettled = ({ offersVersion, logins }: Refusals): boolean =>
    offersVersion && logins.examples.every((refusal) => (accepted.get(pairOf(refusal)) ?? 0) > refusal.record);
  return {
    codes: ['refused-login'],
    explainsAtServer: ['closed-without-answer', 'connection-per-request'],
    seesFilteredOut: true,
    facts({ kind, message: { facts } }, connection) {
      if (kind === 'request' && facts?.cluster !== undefined) loginOf(connection).cluster = quoted(facts.cluster);
    },
    login(record, connection, selected) {
      const { status, error = '', facts } = record.message;
      const login = loginOf(connection);
      if (login.refusals) login.refusals.lockedOut--;
      login.refusals = undefined;
      if (status !== 'error') accepted.set(pairOf(record.connection), record.n);
      if (status !== 'error' || !selected) return;
      login.refusals = byCause.of(`${login.cluster} ${causeOf(error)}`);
      login.refusals.lockedOut++;
      login.refusals.cluster = login.cluster;
      login.refusals.offersVersion = facts?.offersVersion === true;
      login.refusals.logins.add(record, () => quoted(error));
    },
    conclude: () =>
      byCause
        .by(({ lockedOut }) => lockedOut)
        .filter(([refusals]) => !isSettled(refusals))
        .flatMap(([{ logins, lockedOut, cluster }]) => {
          const asked = cluster === undefined ? '' : ` to the cluster "${cluster}"`;
          const after = lockedOut > 0 ? '' : ' before it accepted one on the same connection';
          return logins.conclude(
            lockedOut > 0 ? 'error' : 'warning',
            `${logins.server} refused ${logins.counted('login')} of ${logins.client}${asked}${after}: ${logins.first}`,
            "Check the client's credentials, cluster name and protocol version against the server's.",
          );
        }),
  };
}
