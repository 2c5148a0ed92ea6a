import { type Holdup, otherSide, type Side } from '../../../capture/stream.ts';
import { type ConnectionInfo, hostOf } from '../../../records/connection-info.ts';
import type { Case } from '../../case.ts';
import type { Subject } from '../../episode.ts';
import { groupBy } from '../../numbers.ts';
import { EPISODE_GAP_MICROS } from './groups.ts';
import { runsOf, TimeSpan } from './time-span.ts';

/** Connections that are held up further apart than this do not point to what they share. */
const TOGETHER_MICROS = 10e6;

/** One end of a connection. A client goes by its host, and a server or member by its address. */
export interface End {
  readonly role: 'client' | 'server';
  readonly name: string;
}

/** A hold-up, with the ends that it lies between. */
export interface Trouble {
  readonly holdup: Holdup;
  readonly span: TimeSpan;
  readonly sender: End;
  readonly receiver: End;
  readonly case: Case;
}

/** Troubles of one time, and the end that they share. There is none if they lie between several hosts on each side. */
export interface Blame {
  readonly culprit: End | undefined;
  readonly troubles: readonly Trouble[];
}

export function endOf({ client = '', server = '', clientSide, peerNames }: ConnectionInfo, side: Side): End {
  if (side !== clientSide) return { role: 'server', name: server };
  return peerNames ? { role: 'server', name: client } : { role: 'client', name: hostOf(client) };
}

export function troubleOf(holdup: Holdup, connection: ConnectionInfo, n: number): Trouble {
  const { from, since, until } = holdup;
  return {
    holdup,
    span: new TimeSpan().cover(since, until),
    sender: endOf(connection, from),
    receiver: endOf(connection, otherSide(from)),
    case: { n, at: { ...since, packet: 0 }, connection },
  };
}

export const subjectOf = (culprit: End | undefined): Subject => (culprit ? { [culprit.role]: culprit.name } : {});

const involves = ({ sender, receiver }: Trouble, name: string): boolean =>
  sender.name === name || receiver.name === name;

/** Each receiver answers for its own. */
export function blameReceivers(troubles: readonly Trouble[]): Blame[] {
  return inEpisodes(troubles.map((trouble) => ({ culprit: trouble.receiver, troubles: [trouble] })));
}

/** `partnersOf` says with how many others an end has talked at all. */
export function blameShared(troubles: readonly Trouble[], partnersOf: (name: string) => number): Blame[] {
  return inEpisodes(runsOf(troubles, TOGETHER_MICROS).flatMap((run) => blameAtOneTime(run, partnersOf)));
}

function blameAtOneTime(troubles: readonly Trouble[], partnersOf: (name: string) => number): Blame[] {
  const ends = new Map<string, { readonly end: End; readonly others: Set<string> }>();
  const link = (end: End, { name }: End): unknown =>
    ends.set(end.name, { end, others: (ends.get(end.name)?.others ?? new Set<string>()).add(name) });
  for (const { sender, receiver } of troubles) {
    link(receiver, sender);
    link(sender, receiver);
  }
  const isShared = (name: string): boolean => (ends.get(name)?.others.size ?? 0) >= Math.max(2, partnersOf(name) / 2);
  const blames: Blame[] = [];
  let rest = troubles;
  for (const { end, others } of [...ends.values()].sort((a, b) => b.others.size - a.others.size)) {
    if (!isShared(end.name) || !rest.some((it) => involves(it, end.name))) continue;
    const isWidespread = [...others].every(isShared);
    const names = isWidespread ? [...others] : [end.name];
    const isOwn = (trouble: Trouble): boolean => names.some((name) => involves(trouble, name));
    blames.push({ culprit: isWidespread ? undefined : end, troubles: rest.filter(isOwn) });
    rest = rest.filter((it) => !isOwn(it));
  }
  // Of two ends, one that gets on with others is cleared. Otherwise it is the one that the bytes first failed to reach.
  for (const trouble of rest) {
    const { sender, receiver } = trouble;
    const { receiver: first } = rest.find((it) => involves(it, sender.name) && involves(it, receiver.name)) ?? trouble;
    const alone = [sender, receiver].filter(({ name }) => partnersOf(name) <= 1);
    blames.push({ culprit: alone.length === 1 ? alone[0] : first, troubles: [trouble] });
  }
  return blames;
}

function inEpisodes(blames: readonly Blame[]): Blame[] {
  return [...groupBy(blames, ({ culprit }) => culprit?.name).values()].flatMap((alike) => {
    const all = alike.flatMap(({ troubles }) => troubles);
    return runsOf(all, EPISODE_GAP_MICROS).map((troubles) => ({ culprit: alike[0]?.culprit, troubles }));
  });
}
