import { counted } from '../../records/text/quantities.ts';
import type { Change } from './support/cluster.ts';
import { type Conclusion, Evidence } from './support/evidence.ts';
import { type Rule, SYMPTOMS } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';

export function memberLeft(traffic: TrafficState): Rule {
  function judge({ address, shownBy, members, asked }: Change): Conclusion[] {
    const evidence = new Evidence();
    if (asked) evidence.add(asked, () => 'its request to shut down');
    if (shownBy !== asked) evidence.add(shownBy, () => 'the list that lacks it');
    evidence.servers.clear();
    evidence.servers.add(address);
    const left = members !== undefined && `was dropped from the cluster, then of ${counted(members, 'member')}`;
    return asked
      ? evidence.conclude(
          'info',
          `${address} asked to shut down${left ? `, and ${left}` : ''}`,
          'It hands its partitions over first, so nothing is lost.',
          evidence.recordFilter,
        )
      : evidence.conclude(
          'warning',
          `${address} ${left}; the capture holds no request of it to shut down`,
          "Read its log and the master's to learn whether it was stopped, crashed or was cut off. Only the master gets a request to shut down.",
          evidence.recordFilter,
        );
  }

  /** A capture that began after the master went does not show who that was. */
  function ofTakeover(): Conclusion[] {
    const { takeover, departures } = traffic.cluster;
    if (!takeover || departures.length > 0) return [];
    const evidence = new Evidence().add(takeover, () => 'its claim');
    return evidence.conclude(
      'warning',
      `${takeover.connection.client} took over as the master, so the master before it has left the cluster`,
      'Look for an address that refuses the members, and read the log of the member that was there.',
      evidence.recordFilter,
    );
  }

  return {
    codes: ['member-left'],
    isSeenLate: true,
    explains: ['migration', 'backup-ack-missing', 'slow-server', 'slow-requests', 'errors', 'unanswered'],
    explainsAtServer: ['server-left', 'connect-failed', ...SYMPTOMS],
    conclude: () => [...ofTakeover(), ...traffic.cluster.departures.flatMap(judge)],
  };
}
