import { type ConnectFailure, microsBetween } from '../../capture/stream.ts';
import type { Severity } from '../../dissectors/engine/catalogue.ts';
import { hostOf, portOf } from '../../records/connection-info.ts';
import { allOf, equals } from '../../records/filter/compose.ts';
import { type Episode, episodeOf } from '../episode.ts';
import { Evidence } from './support/evidence.ts';
import type { Departure } from './support/roster.ts';
import { RATES, type Rule, SYMPTOMS } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';

/** Clients try a few addresses on their own when they start. */
const FEWEST_REFUSALS = 5;

/** What members' traffic shows of an address. */
type Membership = 'asked-to-leave' | 'never-heard' | 'started-later' | 'was-member';

export interface ConnectFailed {
  readonly code: 'connect-failed';
  readonly how: ConnectFailure;
  /** Only if it is members that dial. */
  readonly membership: Membership | undefined;
  readonly isAdvertised: boolean;
  readonly servedBefore: boolean;
  readonly servedAfter: boolean;
  /** It was shut down in good order, or restarted while other servers went on. */
  readonly isExpected: boolean;
}

class Failures {
  readonly attempts = new Evidence();
  how: ConnectFailure = 'refused';
  wasAdvertised = false;
  /** The server's replies before the first failure, and before the last. */
  repliesBefore: number | undefined;
  repliesBeforeLast = 0;
  /** The replies of all other servers before the first failure. */
  repliesOfOthers: number | undefined;
}

export function connectFailed(traffic: TrafficState): Rule<ConnectFailed> {
  const byAddress = traffic.groups(() => new Failures());

  /** Members dial all the addresses of their settings, and one that has left for a while longer. */
  function membershipOf({ attempts }: Failures, address: string): Membership | undefined {
    const { members, joins } = traffic.cluster;
    const hosts = members.all.map(([, name = '']) => hostOf(name));
    if (!members.get(address) && ![...attempts.clients].every((host) => hosts.includes(host))) return undefined;
    if (traffic.cluster.hasAskedToLeave(address)) return 'asked-to-leave';
    const firstHeard = members.get(address)?.firstHeard;
    if (!firstHeard) return 'never-heard';
    const { end } = attempts.span;
    const starts = [firstHeard, ...joins.flatMap((join) => (join.address === address ? join.shownBy.at : []))];
    return end && starts.some((at) => microsBetween(end, at) > 0) ? 'started-later' : 'was-member';
  }

  function hasLeftInOrder({ attempts: { span } }: Failures, address: string): boolean {
    const isOrderly = ({ addresses, hasHandedOver, replacedAt }: Departure): boolean =>
      addresses.includes(address) &&
      (replacedAt && span.end ? microsBetween(replacedAt, span.end) <= 0 : hasHandedOver === true);
    return traffic.cluster.hasAskedToLeave(address) || traffic.roster.departures.some(isOrderly);
  }

  function severityOf(figures: ConnectFailed, attempts: number, address: string): Severity {
    const { how, membership, isAdvertised, servedBefore, isExpected } = figures;
    if (membership === 'was-member') return 'error';
    if (membership) return membership === 'never-heard' && how !== 'refused' ? 'warning' : 'info';
    if (isExpected) return 'info';
    const serving = traffic.serving.map(([, name = '']) => name);
    if (servedBefore || serving.length === 0) return 'error';
    const isNearby = serving.some((name) => portOf(name) === portOf(address) || hostOf(name) === hostOf(address));
    const persists = how !== 'refused' || attempts >= FEWEST_REFUSALS;
    return isAdvertised || (isNearby && persists) ? 'warning' : 'info';
  }

  function judge(failures: Failures, address = ''): Episode<ConnectFailed>[] {
    const { attempts, how, repliesBefore, repliesBeforeLast, repliesOfOthers = 0 } = failures;
    const replies = traffic.servers.get(address)?.replies ?? 0;
    const [servedBefore, servedAfter] = [Boolean(repliesBefore), replies > repliesBeforeLast];
    // A server that joins later is advertised then, which did not cause the attempts before.
    const isAdvertised = failures.wasAdvertised || (traffic.advertised.has(address) && !servedAfter);
    const othersWentOn = traffic.replies - replies > repliesOfOthers;
    const hasRestarted = how === 'refused' && servedBefore && servedAfter;
    const figures: ConnectFailed = {
      code: 'connect-failed',
      how,
      membership: servedBefore || isAdvertised ? undefined : membershipOf(failures, address),
      isAdvertised,
      servedBefore,
      servedAfter,
      isExpected: othersWentOn && (hasRestarted || hasLeftInOrder(failures, address)),
    };
    return episodeOf(
      attempts,
      severityOf(figures, attempts.count, address),
      { server: attempts.onlyServer },
      figures,
      allOf(address !== '' && equals('server', address), 'kind == notice'),
    );
  }

  return {
    codes: ['connect-failed'],
    isSeenLate: true,
    isJudgedByEffects: true,
    explains: ['backup-ack-missing', 'errors'],
    explainsAtServer: [...SYMPTOMS, ...RATES],
    // An address that a client merely tried explains nothing.
    accountsFor: ({ severity, figures }) => (severity === 'info' && !figures.isExpected ? false : undefined),
    notice(record) {
      const { transportEvent: event, connection } = record;
      if (!event || !('how' in event) || !event.how) return;
      const failures = byAddress.of(connection.server, record.at);
      const { replies } = traffic.servers.of(connection.server);
      failures.how = event.how;
      failures.wasAdvertised ||= traffic.advertised.has(connection.server ?? '');
      failures.repliesBefore ??= replies;
      failures.repliesBeforeLast = replies;
      failures.repliesOfOthers ??= traffic.replies - replies;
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
