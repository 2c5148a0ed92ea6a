import { microsBetween } from '../../capture/stream.ts';
import { type Episode, episodeOf } from '../episode.ts';
import type { MemberChange } from './support/cluster.ts';
import { Evidence } from './support/evidence.ts';
import { Groups } from './support/groups.ts';
import { FAILURES, type Rule, WAITS, type Watching } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';

/** Trouble is put down to a join if it begins so soon around it. Clients hear of a join a little late. */
const ONSET_MICROS = { before: 1.5e6, after: 10e6 };
const EFFECTS = [...WAITS, ...FAILURES, 'backup-ack-missing'];

export interface MemberJoined {
  readonly code: 'member-joined';
  readonly joins: readonly MemberChange[];
  readonly isToldToClients: boolean;
}

function episodesOf(all: readonly MemberChange[], isToldToClients: boolean): Episode<MemberJoined>[] {
  const spells = new Groups<MemberChange[]>(() => []);
  for (const join of all) spells.of(undefined, join.shownBy.at).push(join);
  return spells.all.flatMap(([joins]) => {
    const lists = new Evidence();
    for (const { address, shownBy, asked } of joins)
      lists.add(shownBy, () => ({ name: address })).span.cover(asked?.at);
    const figures = { code: 'member-joined', joins, isToldToClients } as const;
    return episodeOf(lists, 'info', { server: joins.at(-1)?.address }, figures, lists.recordFilter);
  });
}

const JOIN: Watching<MemberJoined> = {
  codes: ['member-joined'],
  marks: 'join',
  isJudgedByEffects: true,
  accountsFor(own, { figures, subject, evidence: { span } }) {
    // Moving partitions picks out no client, key or statement.
    const isNarrow = (subject.client ?? subject.clientName ?? subject.key ?? subject.statement) !== undefined;
    const beganJustAfter = ({ asked, shownBy }: MemberChange): boolean =>
      span.start !== undefined &&
      microsBetween(span.start, (asked ?? shownBy).at) <= ONSET_MICROS.before &&
      microsBetween(shownBy.at, span.start) <= ONSET_MICROS.after;
    return EFFECTS.includes(figures.code) && !isNarrow && own.figures.joins.some(beganJustAfter);
  },
};

/** By what members tell each other. */
export function memberJoined({ cluster }: TrafficState): Rule<MemberJoined> {
  return {
    ...JOIN,
    replaces: (own, { figures, evidence }) =>
      figures.code === own.figures.code &&
      (figures as MemberJoined).isToldToClients &&
      own.evidence.span.touches(evidence.span, ONSET_MICROS.before),
    conclude: () => episodesOf(cluster.joins, false),
  };
}

/** By what they tell their clients. */
export function serverJoined({ roster }: TrafficState): Rule<MemberJoined> {
  return { ...JOIN, conclude: () => episodesOf(roster.joins, true) };
}
