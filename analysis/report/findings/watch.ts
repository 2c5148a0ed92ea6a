import { type Moment, microsBetween } from '../../../capture/stream.ts';
import { BoundedMap } from '../../../dissectors/engine/bounded-map.ts';
import type { Resource } from '../../../dissectors/engine/message.ts';
import type { Value } from '../../../dissectors/engine/value.ts';
import type { TrafficRecord } from '../../record.ts';

/** A client that pauses longer between two gets is doing something else than walking a list of keys. */
const LONGEST_PAUSE_IN_RUN_MICROS = 50_000;
const MOST_RESOURCES = 10_000;

export interface Opened {
  readonly type: Resource['type'];
  readonly record: number;
  readonly at: Moment;
}

/** What findings need to know of one connection's past. */
export class Watch {
  requests = 0;
  keyedRequests = 0;
  /** When each side last sent a message. */
  clientSpoke: Moment | undefined;
  serverSpoke: Moment | undefined;
  /** Its last login was refused. */
  lockedOut = false;
  hadUnanswered = false;
  resources: BoundedMap<string, Opened> | undefined;
  /** Gets of one target, each for another key and sent just after the reply to the one before. */
  runLength = 0;
  runStart = 0;
  private runTarget: string | undefined;
  private runKey: Value | undefined;
  private answered = false;

  /** Only a `selected` record can open a resource, but any can close one. */
  add(record: TrafficRecord, selected: boolean): void {
    const { kind, at, message } = record;
    if (kind === 'request') {
      this.requests++;
      if (message.key !== undefined || message.facts?.entries) this.keyedRequests++;
      if (!message.traits.session) this.followRun(record, selected);
      this.clientSpoke = at;
    } else if (kind !== 'notice') {
      this.serverSpoke = at;
      this.answered ||= kind === 'response';
    }
    const { facts } = message;
    if (facts?.closes) this.resources?.delete(`${facts.closes.type} ${facts.closes.id}`);
    if (facts?.opens && facts.opens.type !== 'subscription' && selected) {
      this.resources ??= new BoundedMap(MOST_RESOURCES);
      this.resources.set(`${facts.opens.type} ${facts.opens.id}`, { type: facts.opens.type, record: record.n, at });
    }
  }

  private followRun({ n, at, message: { traits, target, key } }: TrafficRecord, selected: boolean): void {
    const isPrompt = this.serverSpoke && microsBetween(this.serverSpoke, at) < LONGEST_PAUSE_IN_RUN_MICROS;
    const continues =
      this.runLength > 0 && this.answered && isPrompt && target === this.runTarget && key !== this.runKey;
    this.runLength = !traits.bulkForm || !selected ? 0 : continues ? this.runLength + 1 : 1;
    if (!continues) this.runStart = n;
    this.runTarget = target;
    this.runKey = key;
    this.answered = false;
  }
}
