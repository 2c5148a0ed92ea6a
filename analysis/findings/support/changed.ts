/** Makes an episode of a change: its code, subject, filter and figures. */

import { microsBetween } from '../../../capture/stream.ts';
import { allOf } from '../../../records/filter/compose.ts';
import { type RareEvent, triggerOf } from '../../causes/rare-events.ts';
import type { Change, Measure } from '../../changes/change.ts';
import { chartOf } from '../../changes/chart.ts';
import { isAnswered, isCall } from '../../changes/gauge.ts';
import type { Observation } from '../../changes/observation.ts';
import type { Scene } from '../../changes/scene.ts';
import type { Episode, Subject } from '../../episode.ts';
import { groupBy, least, most, weightOf } from '../../numbers.ts';
import type { Call, Reason } from '../../windows/sample.ts';
import type { Totals } from './rule.ts';
import { evidenceOf, filterFor, type Named, namedBy, only, type Spread, spreadOf } from './sampled.ts';
import { REPLY_MICROS } from './unanswered-request.ts';

// biome-ignore format: a list of words
export const CODES = ['slow-server', 'slow-requests', 'slow-query', 'errors', 'misses', 'declined', 'unanswered', 'size-change', 'rate-rise', 'rate-drop'] as const;
/** Changes that begin within this of each other are one incident. */
export const TOGETHER_MICROS = 3e6;
/** A queue is filling once so many items have come since its consumer stopped. */
export const FEWEST_UNCONSUMED = 10;

export type Code = (typeof CODES)[number];

export interface Changed extends Pick<Change, 'measure' | 'count' | 'all' | 'value' | 'before' | 'after' | 'recurs'> {
  readonly code: Code;
  readonly onset: number;
  readonly group: Named;
  readonly calls: Spread;
  /** How many servers and clients have such calls at all. */
  readonly inUse: { readonly servers: number; readonly clients: number };
  /** The clients whose calls among them are writes. */
  readonly writers: readonly string[];
  readonly others?: { readonly value: number; readonly calls: Spread };
  readonly longestMicros: number;
  readonly areTransactions: boolean;
  /** The commonest reason for errors or refusals, and the number of others. */
  readonly reason?: Reason;
  readonly otherReasons: number;
  readonly trigger?: RareEvent;
  /** For a rise: whether it is load enough to slow a server. For a drop: the items that nobody took meanwhile. */
  readonly isLoad: boolean;
  readonly unconsumed: number;
  /** It is seen against another input. */
  readonly isAgainstBaseline: boolean;
}

const CODE_OF: Readonly<Record<Exclude<Measure, 'latency' | 'rate'>, Code>> = {
  errors: 'errors',
  misses: 'misses',
  declined: 'declined',
  unanswered: 'unanswered',
  size: 'size-change',
};

export const isChange = (episode: Episode): episode is Episode<Changed> => CODES.includes(episode.figures.code as Code);
export const isAboutData = ({ target, statement, runs, key }: Named): boolean =>
  (target ?? statement ?? runs ?? key) !== undefined;

function codeOf(change: Change, group: Named, calls: Spread, { watchedUntil = Number.POSITIVE_INFINITY }: Scene): Code {
  const { measure, value, before = 0, recurs, cases, end } = change;
  if (measure === 'rate') return value > before ? 'rate-rise' : 'rate-drop';
  if (measure !== 'latency') return CODE_OF[measure];
  const isServers =
    !isAboutData(group) &&
    (group.client ?? group.clientName) === undefined &&
    (group.server ?? group.op) === group.server;
  const isQuery =
    calls.statement.length > 0 && 2 * weightOf(cases.filter(({ kind }) => kind.isSimple)) < weightOf(cases);
  // Several statements that were slow all along say nothing against their servers.
  const wereQuicker = before > 0 || group.server !== undefined;
  if (isQuery && !(isServers && wereQuicker && calls.statement.length > 1)) return 'slow-query';
  const goesOn = watchedUntil - end < REPLY_MICROS && group.server !== undefined;
  return isServers && (recurs || goesOn) ? 'slow-server' : 'slow-requests';
}

/** The group, or where that has no name among a subject's members, what all its cases share. */
function subjectOf(code: Code, { runs, keyType: _, ...group }: Named, calls: Spread, trigger?: RareEvent): Subject {
  const shared = { op: only(calls.op), target: only(calls.target), statement: only(calls.statement) };
  const isOfClient = (runs ?? group.client ?? group.clientName) !== undefined;
  const { client, clientName } =
    trigger?.kind === 'login'
      ? trigger.call
      : isOfClient
        ? { client: group.client ?? only(calls.client), clientName: group.clientName ?? only(calls.clientName) }
        : group;
  const sender = { ...(client && { client }), ...(clientName && { clientName }) };
  if (runs !== undefined) return { ...shared, ...group, ...sender };
  if (code === 'slow-query') return { statement: shared.statement, ...group, ...sender };
  if (group.op !== undefined) return { target: shared.target, ...group, ...sender };
  if (Object.keys(group).length > 0) return { ...group, ...sender };
  const isSpecific = code !== 'slow-server' && Object.values(shared).some(Boolean);
  return isSpecific ? { ...shared, ...sender } : { server: only(calls.server), ...sender };
}

/** A subject may name what only most of its cases have. */
const isOutside = (call: Call, subject: Subject): boolean =>
  (['server', 'client', 'clientName', 'op', 'target', 'statement'] as const).some(
    (member) => subject[member] !== undefined && subject[member] !== call[member],
  );

function filterOf({ measure, cases }: Change, subject: Named): string {
  const shortest = least(cases, ({ sample }) => sample.micros);
  const roundedDown = 10 ** Math.max(0, Math.floor(Math.log10(shortest)));
  const millis = (Math.floor(shortest / roundedDown) * roundedDown) / 1000;
  const tests: Partial<Record<Measure, string>> = {
    latency: `latency >= ${millis >= 1000 ? `${millis / 1000}s` : `${millis}ms`}`,
    errors: 'status == error',
    misses: 'status == miss',
    unanswered: 'kind == notice && request',
  };
  return allOf(filterFor(subject), tests[measure]) || 'kind == response';
}

/** Items that went into a queue while none of its consumers took any. */
function unconsumedIn(scene: Scene, { cases, start, end }: Change): number {
  const target = cases[0]?.sample.call.target;
  if (!cases.every(({ sample }) => sample.traits.consumes && sample.call.target === target)) return 0;
  const meanwhile = scene.own.filter(
    (it) => isCall(it) && it.sample.call.target === target && it.sample.first > start && it.sample.first <= end,
  );
  if (meanwhile.some(({ sample }) => sample.traits.consumes)) return 0;
  return weightOf(meanwhile.filter(({ sample }) => !sample.traits.readsOnly && !sample.traits.isHousekeeping));
}

/** Requests that are lost stay unanswered. The trouble is over once their like are answered again. */
function lastUnansweredIn(scene: Scene, { group, cases, end }: Change): number {
  const sent = most(cases, ({ sample }) => sample.last);
  const kinds = new Set(cases.map(({ kind }) => kind));
  const isBetter = (it: Observation): boolean => kinds.has(it.kind) && isAnswered(it) && it.sample.first > sent;
  return scene.membersOf(group).some(isBetter) ? sent + REPLY_MICROS : end;
}

export function episodeOfChange(change: Change, { scene, rareEvents, axis }: Totals): Episode<Changed> {
  const { measure, cases, start, end, count, all, value, before, after, recurs, others } = change;
  const [group, calls] = [namedBy(change.group), spreadOf(cases)];
  const code = codeOf(change, group, calls, scene);
  const inputStart = scene.steps[scene.firstOwnStep]?.start ?? start;
  const trigger = code === 'rate-drop' ? undefined : triggerOf(change, rareEvents, inputStart);
  const subject = subjectOf(code, group, calls, trigger);
  const reasons = [...groupBy(cases, ({ sample }) => sample.reason?.cause).values()].sort(
    (a, b) => weightOf(b) - weightOf(a),
  );
  const unconsumed = code === 'rate-drop' ? unconsumedIn(scene, change) : 0;
  const areTransactions = cases.every(({ sample }) => sample.isTransaction);
  const kinds = [...new Set(cases.map(({ kind }) => kind))];
  const breadthOf = (end: 'server' | 'client'): number =>
    new Set(kinds.flatMap(({ members }) => members.map(({ sample }) => sample.call[end]))).size;
  const inRecordOrder = cases.toSorted((a, b) => a.sample.n - b.sample.n);
  const evidence = evidenceOf(inRecordOrder, start, end);
  const filter = filterOf(change, { ...subject, keyType: group.keyType });
  // A job's failure comes in an event of another name, and a request has no status.
  const hidesExamples =
    measure === 'unanswered' ||
    areTransactions ||
    cases.some(({ sample }) => sample.isNotified) ||
    inRecordOrder.slice(0, evidence.examples.length).some(({ sample }) => isOutside(sample.call, subject));
  return {
    severity: change.isHarmful || unconsumed >= FEWEST_UNCONSUMED ? 'warning' : 'info',
    subject,
    evidence,
    filter: hidesExamples ? `${filter} || ${evidence.recordFilter}` : filter,
    chart: axis && chartOf(scene, change, axis),
    lastSeen: measure === 'unanswered' ? lastUnansweredIn(scene, change) : undefined,
    leftBaselineAt: before === undefined ? undefined : start,
    survivesGaps: measure === 'errors' || measure === 'misses' || measure === 'declined',
    figures: {
      ...{ code, measure, count, all, value, before, after, recurs, group, calls, trigger, unconsumed },
      areTransactions,
      onset: start,
      inUse: { servers: breadthOf('server'), clients: breadthOf('client') },
      writers: spreadOf(cases.filter(({ sample }) => !sample.traits.readsOnly)).client,
      others: others && { value: others.value, calls: spreadOf(others.observations) },
      longestMicros: most(cases, ({ sample }) => sample.micros),
      reason: reasons[0]?.[0]?.sample.reason,
      otherReasons: reasons.length - 1,
      isLoad: count >= all / 2 || kinds.every(({ isSimple }) => !isSimple),
      isAgainstBaseline: scene.firstOwnStep > 0 && start - inputStart < TOGETHER_MICROS,
    },
  };
}

export function beginTogether({ evidence: { span: a } }: Episode, { evidence: { span: b } }: Episode): boolean {
  return a.start !== undefined && b.start !== undefined && Math.abs(microsBetween(a.start, b.start)) <= TOGETHER_MICROS;
}
