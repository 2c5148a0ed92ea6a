import { microsBetween, type Timestamp } from '../../capture/stream.ts';
import { type Episode, episodeOf } from '../episode.ts';
import { MOST_MEMBERS } from './support/cluster.ts';
import { UPHEAVAL } from './support/departure.ts';
import { Evidence } from './support/evidence.ts';
import { type MemberList, MemberLists } from './support/member-lists.ts';
import { FORGETS_NOTHING, type Rule, SYMPTOMS } from './support/rule.ts';
import { later } from './support/time-span.ts';
import type { TrafficState } from './support/traffic-state.ts';

/** Lists that merely pass each other agree again sooner, and a member that is dropped as it stops falls silent sooner. */
const PASSING_MICROS = 2e6;
/** Members drop each other only after a timeout, by default of 60 s, so trouble begins well before the lists differ. */
const TIMEOUT_MICROS = 120e6;
/** Trouble that ended longer before the lists differed, or began longer after, is another matter. */
const NEAR_MICROS = 15e6;
const DEPARTURES = ['server-left', 'member-left'];
const EFFECTS = [
  ...UPHEAVAL,
  ...SYMPTOMS,
  ...DEPARTURES,
  'split-brain',
  'missing-heartbeats',
  'server-stalled',
  'packet-loss',
  'connections-dropped',
  'slow-path',
  'connect-failed',
  'member-joined',
  'migration',
];

export interface SplitBrain {
  readonly code: 'split-brain';
  readonly smaller: readonly string[];
  readonly larger: readonly string[];
  /** False if the smaller side still lists the larger. */
  readonly isMutual: boolean;
  /** For so long, both sides were seen to go on. */
  readonly micros: number;
  readonly hasHealed: boolean;
}

/** Two lists that disagree. */
interface Dispute {
  readonly smaller: MemberList;
  readonly larger: MemberList;
  readonly isMutual: boolean;
}

const lacks = (list: MemberList, { ownId }: MemberList): boolean => ownId !== undefined && !list.members.has(ownId);

function excludeEachOther(a: MemberList, b: MemberList): boolean {
  return (lacks(a, b) && lacks(b, a)) || [...a.members.keys()].every((id) => !b.members.has(id));
}

/** The members of `list` that `other` does not have. */
function sideOf(list: MemberList, other: MemberList): string[] {
  return [...list.members].flatMap(([id, address]) => (other.members.has(id) ? [] : address));
}

function judge({ smaller, larger, isMutual }: Dispute, hasHealed: boolean): Episode<SplitBrain>[] {
  const [a, b] = [smaller.heardAt, larger.heardAt];
  if (!a || !b) return [];
  const until: Timestamp = later(a, b) === a ? b : a;
  const micros = microsBetween(later(smaller.first.at, larger.first.at), until);
  if (!(micros >= PASSING_MICROS)) return [];
  const evidence = new Evidence();
  // A list that has not changed may be much older than the split.
  const shown = isMutual ? [smaller, larger].sort((x, y) => x.first.n - y.first.n) : [larger];
  for (const { first, server, members } of shown) evidence.add(first, () => ({ name: server, count: members.size }));
  evidence.span.cover(until);
  const sides = { smaller: sideOf(smaller, larger), larger: [...larger.members.values()] };
  evidence.placeAt(sides.smaller);
  const server = smaller.ownId === undefined ? sides.smaller[0] : smaller.server;
  const figures = { code: 'split-brain', ...sides, isMutual, micros, hasHealed } as const;
  return episodeOf(evidence, 'error', { server }, figures, evidence.recordFilter);
}

export function splitBrain(traffic: TrafficState): Rule<SplitBrain> {
  const lists = new MemberLists(traffic);
  const open = new Map<string, Dispute>();
  const ended: Episode<SplitBrain>[] = [];

  /** `told` has just been sent. */
  function disputeOf(told: MemberList, other: MemberList): Dispute | undefined {
    if (excludeEachOther(told, other)) {
      const [smaller, larger] = told.members.size <= other.members.size ? [told, other] : [other, told];
      return lists.areOfOneCluster(told, other) ? { smaller, larger, isMutual: true } : undefined;
    }
    // An old list also lacks a member that has joined since.
    const listed = lacks(other, told) ? lists.firstListed.get(told.ownId ?? '') : undefined;
    const wasDropped = listed !== undefined && microsBetween(listed, other.first.at) >= PASSING_MICROS;
    const persists = wasDropped && microsBetween(other.first.at, told.toldAt) >= PASSING_MICROS;
    return persists ? { smaller: told, larger: other, isMutual: false } : undefined;
  }

  /** A new list with both servers ends their dispute. */
  function settle({ members }: MemberList): void {
    const addresses = new Set(members.values());
    for (const [name, dispute] of open) {
      const { smaller, larger } = dispute;
      if (!sideOf(smaller, larger).some((it) => addresses.has(it))) continue;
      if (![...larger.members.values()].some((it) => addresses.has(it))) continue;
      open.delete(name);
      ended.push(...judge(dispute, true));
      if (ended.length > MOST_MEMBERS) ended.shift();
    }
  }

  return {
    codes: ['split-brain'],
    accountsFor({ figures, evidence: { span } }, { figures: { code }, evidence }) {
      const { start } = evidence.span;
      if (!EFFECTS.includes(code) || !span.touches(evidence.span, NEAR_MICROS)) return false;
      if (start && span.start && microsBetween(start, span.start) > TIMEOUT_MICROS) return false;
      const members = [...figures.smaller, ...figures.larger];
      // Behind address translation, no server goes by its name in the lists.
      const isComparable = members.some((it) => traffic.servers.get(it));
      return !isComparable || evidence.servers.size === 0 || members.some((it) => evidence.servers.has(it));
    },
    // Only the smaller side says that the larger has left.
    replaces: (own, { figures, subject, evidence }) =>
      DEPARTURES.includes(figures.code) &&
      own.figures.larger.includes(subject.server ?? '') &&
      own.evidence.span.touches(evidence.span),
    facts(record, connection) {
      const { membership, clusterId } = record.message.facts ?? {};
      if (clusterId !== undefined) lists.noteClusterId(record.connection.server, clusterId);
      const told = membership && lists.note(membership, record, connection);
      if (!told) return;
      if (told.first.n === record.n) settle(told);
      for (const other of lists.all) {
        const dispute = other === told ? undefined : disputeOf(told, other);
        if (!dispute) continue;
        const name = [dispute.smaller.server, dispute.larger.server].sort().join(' ');
        const known = open.get(name);
        const isBetter = !known || (dispute.isMutual && !known.isMutual) || judge(known, false).length === 0;
        if (isBetter && (known || open.size < MOST_MEMBERS)) open.set(name, dispute);
      }
    },
    ...FORGETS_NOTHING,
    conclude() {
      const all = [...ended, ...[...open.values()].flatMap((dispute) => judge(dispute, false))];
      // Each pair of servers from the two sides shows the same split.
      const told: Episode<SplitBrain>[] = [];
      for (const one of all.sort((a, b) => +b.figures.isMutual - +a.figures.isMutual)) {
        const isSame = ({ figures: { smaller, larger }, evidence }: Episode<SplitBrain>): boolean =>
          evidence.span.touches(one.evidence.span) &&
          [smaller, larger].some((side) => side.includes(one.subject.server ?? ''));
        if (!told.some(isSame)) told.push(one);
      }
      return told;
    },
  };
}
