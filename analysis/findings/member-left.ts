import { microsBetween } from '../../capture/stream.ts';
import type { Case } from '../case.ts';
import { type Episode, episodeOf } from '../episode.ts';
import type { MemberChange } from './support/cluster.ts';
import { DEPARTURE } from './support/departure.ts';
import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';

export interface MemberLeft {
  readonly code: 'member-left';
  /** The member that took over, if only that shows that the master has gone. */
  readonly successor?: string;
  readonly hasAsked?: boolean;
  /** The length of the list that lacks it. */
  readonly remaining?: number;
  readonly isBack?: boolean;
}

export function memberLeft({ cluster }: TrafficState): Rule<MemberLeft> {
  const joinsAfter = ({ at }: Case): MemberChange[] =>
    cluster.joins.filter(({ shownBy }) => microsBetween(at, shownBy.at) >= 0);

  function judge({ address, shownBy, members, asked }: MemberChange): Episode<MemberLeft>[] {
    const evidence = new Evidence();
    if (asked) evidence.add(asked, () => ({ role: 'request' }));
    if (shownBy !== asked) evidence.add(shownBy, () => ({ role: 'list' }));
    evidence.placeAt([address]);
    const isBack = joinsAfter(shownBy).some((join) => join.address === address);
    return episodeOf(
      evidence,
      asked || isBack ? 'info' : 'warning',
      { server: address },
      { code: 'member-left', hasAsked: asked !== undefined, remaining: members, isBack },
      evidence.recordFilter,
    );
  }

  /** A capture that began after the master went does not show who that was. */
  function ofTakeover(): Episode<MemberLeft>[] {
    const { takeover, departures } = cluster;
    if (!takeover || departures.length > 0) return [];
    const evidence = new Evidence().add(takeover, () => ({ role: 'claim' }));
    return episodeOf(
      evidence,
      joinsAfter(takeover).length > 0 ? 'info' : 'warning',
      {},
      { code: 'member-left', successor: takeover.connection.client },
      evidence.recordFilter,
    );
  }

  return {
    codes: ['member-left'],
    marks: 'leave',
    ...DEPARTURE,
    explainsAtServer: ['server-left', ...DEPARTURE.explainsAtServer],
    conclude: () => [...ofTakeover(), ...cluster.departures.flatMap(judge)],
  };
}
