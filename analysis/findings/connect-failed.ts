import { type ConnectFailure, microsBetween } from '../../capture/stream.ts';
import type { Severity } from '../../dissectors/engine/catalogue.ts';
import { hostOf, portOf } from '../../records/connection-info.ts';
import { allOf, equals } from '../../records/filter/compose.ts';
import { type Conclusion, Evidence } from './support/evidence.ts';
import { Groups } from './support/groups.ts';
import { type Rule, SYMPTOMS } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';

/** Clients try a few addresses on their own when they start. */
const FEWEST_REFUSALS = 5;
const VERBS = { refused: 'refused', unreachable: 'was unreachable for', unanswered: 'never answered' } as const;
const ADVICE = {
  refused: "Nothing listens there. Check that the server runs, and the client's list of addresses.",
  unreachable: 'Check that the host is up, and the routes and firewalls on the way.',
  unanswered: 'Check that the host is up, and that no firewall drops the packets.',
} as const;
const ADVERTISED_ADVICE = ' If the address is one that clients cannot reach, have the server advertise another.';

class Failures {
  readonly attempts = new Evidence();
  how: ConnectFailure = 'refused';
  /** The server's replies before the first failure, and before the last. */
  repliesBefore: number | undefined;
  repliesBeforeLast = 0;
}

type Verdict = readonly [Severity, history: string];

export function connectFailed(traffic: TrafficState): Rule {
  const byAddress = new Groups(() => new Failures());

  /** Members dial all the addresses of their settings, and one that has left for a while longer. */
  function byMembers({ attempts, how }: Failures, address: string): Verdict | undefined {
    const { members, departures } = traffic.cluster;
    const hosts = members.all.map(([, name = '']) => hostOf(name));
    if (!members.get(address) && ![...attempts.clients].every((host) => hosts.includes(host))) return undefined;
    const { end } = attempts.span;
    if (departures.some((it) => it.address === address && it.asked)) return ['info', 'it had asked to shut down'];
    const firstHeard = members.get(address)?.firstHeard;
    if (!firstHeard) return [how === 'refused' ? 'info' : 'warning', 'no member was heard there'];
    return end && microsBetween(end, firstHeard) > 0
      ? ['info', 'a member started there afterwards']
      : ['error', 'it had been a member'];
  }

  function byClients({ attempts, how, repliesBefore, repliesBeforeLast }: Failures, address: string): Verdict {
    const serving = traffic.serving.map(([, name = '']) => name);
    const isAdvertised = traffic.advertised.has(address);
    const isNearby = serving.some((name) => portOf(name) === portOf(address) || hostOf(name) === hostOf(address));
    const persists = how !== 'refused' || attempts.count >= FEWEST_REFUSALS;
    const severity =
      repliesBefore || serving.length === 0 ? 'error' : isAdvertised || (isNearby && persists) ? 'warning' : 'info';
    const history = [
      repliesBefore ? 'it had served until then' : false,
      isAdvertised ? 'a server had advertised it' : 'no server was seen to advertise it',
      traffic.servers.of(address).replies > repliesBeforeLast && 'it served afterwards',
    ];
    return [severity, history.filter(Boolean).join(', and ')];
  }

  function judge(failures: Failures, address = ''): Conclusion[] {
    const { attempts, how, repliesBefore } = failures;
    const isAdvertised = traffic.advertised.has(address);
    const [severity, history] =
      (repliesBefore || isAdvertised ? undefined : byMembers(failures, address)) ?? byClients(failures, address);
    return attempts.conclude(
      severity,
      `${attempts.server} ${VERBS[how]} ${attempts.counted('connection attempt')} of ${attempts.client}; ${history}`,
      ADVICE[how] + (isAdvertised && !repliesBefore ? ADVERTISED_ADVICE : ''),
      allOf(address !== '' && equals('server', address), 'kind == notice'),
    );
  }

  return {
    codes: ['connect-failed'],
    isSeenLate: true,
    explains: ['backup-ack-missing', 'errors'],
    explainsAtServer: SYMPTOMS,
    notice(record) {
      const { transportEvent: event, connection } = record;
      if (!event || !('how' in event) || !event.how) return;
      const failures = byAddress.of(connection.server);
      const { replies } = traffic.servers.of(connection.server);
      failures.how = event.how;
      failures.repliesBefore ??= replies;
      failures.repliesBeforeLast = replies;
      failures.attempts.add(record, () => record.diagnostics[0]?.text).span.cover(connection.opened);
    },
    blindSpot() {
      const unseen = [...traffic.advertised].filter((address) => !traffic.servers.get(address));
      // A server may advertise several addresses.
      return unseen.length > 0 && traffic.serving.length < traffic.members
        ? { of: 'members', names: unseen }
        : undefined;
    },
    conclude: () => byAddress.by(({ attempts }) => attempts.count).flatMap(([it, address]) => judge(it, address)),
  };
}
