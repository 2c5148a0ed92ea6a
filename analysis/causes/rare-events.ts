/** The rare acts after which traffic may fare differently, and which of them plausibly began a change. */

import type { Timestamp } from '../../capture/stream.ts';
import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import type { Alteration } from '../../dissectors/engine/message.ts';
import type { RequestStub, TrafficRecord } from '../../records/record.ts';
import { tablesIn } from '../../records/text/statement.ts';
import type { Change, Measure } from '../changes/change.ts';
import { weightOf } from '../numbers.ts';
import { type Call, microsOf } from '../windows/sample.ts';

/** Of each kind, the latest are kept. */
const MOST_KEPT = 500;
/** A client logs in to all servers at about the same time. */
const SAME_LOGIN_MICROS = 2e6;
/** A consumer has stopped once it has been quiet for so long, and for so many of its usual pauses. */
const STOPPED = { micros: 2e6, pauses: 5, afterPolls: 3 };
/** A change follows within this. Its first case may have been under way already. */
const REACH_MICROS = { before: 5e6, after: 1e6 };
/** What has happened so often without harm is routine. */
const ROUTINE = 3;

export type RareKind = Alteration | 'login' | 'last-poll' | 'join' | 'leave';

export interface RareEvent {
  readonly kind: RareKind;
  readonly n: number;
  readonly at: Timestamp;
  readonly call: Partial<Call>;
  /** How long it took to take effect. */
  readonly micros: number;
}

interface Consumer {
  readonly since: number;
  last: RareEvent;
  polls: number;
  /** Its polls that have no answer yet. */
  waiting: number;
}

/** The measures that each kind can move. */
const MOVES: Readonly<Record<RareKind, readonly Measure[]>> = {
  clear: ['misses', 'errors', 'latency', 'declined'],
  schema: ['latency', 'errors', 'misses', 'unanswered'],
  state: ['errors', 'latency', 'unanswered', 'misses', 'declined'],
  'last-poll': ['declined', 'latency', 'unanswered'],
  login: ['errors', 'latency', 'misses', 'declined', 'size', 'rate'],
  join: [],
  leave: [],
};

const senderOf = ({ client, clientName }: Partial<Call>): string => `${client} ${clientName}`;

export class RareEvents {
  private readonly byKind = new Map<RareKind, RareEvent[]>();
  private readonly consumers = new BoundedMap<string, Consumer>(MOST_KEPT, (_, name) => name.length);
  private readonly logins = new BoundedMap<string, number>(MOST_KEPT);

  polled({ n, at }: TrafficRecord, call: Call): void {
    const name = `${senderOf(call)} ${call.target}`;
    const last: RareEvent = { kind: 'last-poll', n, at, call, micros: 0 };
    const consumer = this.consumers.get(name) ?? { since: microsOf(at), last, polls: 0, waiting: 0 };
    consumer.last = last;
    consumer.polls++;
    consumer.waiting++;
    this.consumers.set(name, consumer);
  }

  answered(record: TrafficRecord, { n, at, traits, alters }: RequestStub, call: Call): void {
    const [end, micros] = [microsOf(record.at), record.latencyUs ?? 0];
    const consumer = traits.consumes ? this.consumers.get(`${senderOf(call)} ${call.target}`) : undefined;
    if (consumer) {
      consumer.waiting--;
      consumer.last = { ...consumer.last, micros: end - microsOf(consumer.last.at) };
    }
    if (record.message.status === 'error') return;
    if (alters) this.add({ kind: alters, n, at, call, micros });
    if (traits.session !== 'login') return;
    if (!(end - (this.logins.get(senderOf(call)) ?? Number.NaN) < SAME_LOGIN_MICROS))
      this.add({ kind: 'login', n, at, call, micros });
    this.logins.set(senderOf(call), end);
  }

  /** In the order of time. */
  until(now: number): RareEvent[] {
    const stopped = [...this.consumers.values()].filter(({ since, last, polls, waiting }) => {
      const quietSince = microsOf(last.at) + last.micros;
      const pause = Math.max(STOPPED.micros, (STOPPED.pauses * (quietSince - since)) / polls);
      return waiting <= 0 && polls >= STOPPED.afterPolls && now - quietSince >= pause;
    });
    return [...[...this.byKind.values()].flat(), ...stopped.map(({ last }) => last)].sort(
      (a, b) => microsOf(a.at) - microsOf(b.at),
    );
  }

  private add(event: RareEvent): void {
    const events = this.byKind.get(event.kind) ?? [];
    if (events.push(event) > MOST_KEPT) events.shift();
    this.byKind.set(event.kind, events);
  }
}

/** The targets and tables that a call names. */
export function namesIn({ target, statement }: Partial<Call>): string[] {
  return [...(target === undefined ? [] : [target.toUpperCase()]), ...tablesIn(statement ?? '')];
}

/** The latest event before a change that can have begun it; a login only if there is nothing more telling. */
export function triggerOf(change: Change, events: readonly RareEvent[], inputStart: number): RareEvent | undefined {
  const { measure, start, cases, count } = change;
  const calls = [...new Set(cases.map(({ sample }) => sample.call))];
  const names = new Set(calls.flatMap(namesIn));
  const concerns = ({ kind, call, at }: RareEvent): boolean => {
    const isAboutThem = namesIn(call).some((name) => names.has(name));
    if (kind === 'login') {
      const ofClient = weightOf(cases.filter(({ sample }) => senderOf(sample.call) === senderOf(call)));
      return ofClient >= 0.9 * weightOf(cases) && count > 0 && microsOf(at) - inputStart >= REACH_MICROS.before;
    }
    // An index goes by a name of its own, and a change of the schema holds up the whole cluster.
    if (kind === 'schema')
      return isAboutThem || measure === 'latency' || calls.some((it) => it.statement !== undefined);
    return kind === 'state' || isAboutThem;
  };
  const fitting = events.filter((event) => MOVES[event.kind].includes(measure) && concerns(event));
  const near = fitting.filter((event) => {
    const began = microsOf(event.at);
    const isOwnCase = cases.length === 1 && cases[0]?.sample.call === event.call;
    // A queue may take any time to fill.
    const reach = event.kind === 'last-poll' ? Number.POSITIVE_INFINITY : REACH_MICROS.before;
    const earlier = fitting.filter((it) => it.kind === event.kind && microsOf(it.at) < start - reach);
    const isNear = start - began - event.micros <= reach && began - start <= REACH_MICROS.after;
    return isNear && !isOwnCase && earlier.length < ROUTINE;
  });
  return near.findLast(({ kind }) => kind !== 'login') ?? near.at(-1);
}
