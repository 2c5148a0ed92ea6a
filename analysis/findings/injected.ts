import { microsBetween, type Timestamp } from '../../capture/stream.ts';
import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import { episodeOf } from '../episode.ts';
import { Evidence } from './support/evidence.ts';
import { type Rule, SYMPTOMS } from './support/rule.ts';
import { TimeSpan } from './support/time-span.ts';
import type { TrafficState } from './support/traffic-state.ts';

/** A shorter delay makes no client give up, and no lock contended. */
const HARMFUL_DELAY_MS = 100;
const MOST_CONNECTIONS = 50_000;
/** What a fault can bring about on its own connection. */
const EFFECTS = [...SYMPTOMS, 'connection-per-request', 'client-leak', 'lock-contention'];
/** An acknowledgement follows its write by less than this. */
const ACK_MICROS = 1e6;

export interface Injected {
  readonly code: 'injected';
  /** The busiest first. */
  readonly rules: readonly { readonly rule: string; readonly faults: number }[];
  /** Requests that no server saw. */
  readonly withheld: number;
}

export function injected(traffic: TrafficState): Rule<Injected> {
  const byRule = traffic.groups(() => new Evidence());
  /** When each connection had its first fault that could do harm. */
  const harmed = new BoundedMap<number, Timestamp>(MOST_CONNECTIONS);
  const resets = new TimeSpan();
  let withheld = 0;
  return {
    codes: ['injected'],
    seesFilteredOut: true,
    ofTap(record) {
      const { transportEvent: event, connection, at } = record;
      if (record.kind === 'request') withheld++;
      if (event?.topic !== 'intervention' || event.rule === undefined) return;
      byRule.of(event.rule).add(record, () => event.text);
      if (event.action === 'reset' || event.action === 'truncate') resets.cover(at);
      const isHarmless = event.action === 'delay' && (event.delayMs ?? 0) < HARMFUL_DELAY_MS;
      if (!isHarmless && !harmed.has(connection.conn)) harmed.set(connection.conn, at);
    },
    accountsFor(
      _,
      {
        figures: { code },
        evidence: {
          connections,
          culprit,
          span: { start, end },
        },
      },
    ) {
      if (!start || !end) return false;
      // A reset or a truncation takes with it the acknowledgements that were to come over its connection.
      if (code === 'backup-ack-missing')
        return [start, end].every((at) => resets.touches(new TimeSpan().cover(at), ACK_MICROS));
      const wasHarmed = (conn: number): boolean => {
        const since = harmed.get(conn);
        return since !== undefined && microsBetween(since, end) >= 0;
      };
      return EFFECTS.includes(code) && (culprit === undefined ? [...connections] : [culprit]).every(wasHarmed);
    },
    conclude() {
      const groups = byRule.by(({ count }) => count);
      const rules = groups.map(([{ count }, rule = '']) => ({ rule, faults: count }));
      // The tap is to blame, and it is none of a subject's members.
      return episodeOf<Injected>(
        Evidence.of(groups.map(([faults]) => faults)),
        'info',
        {},
        { code: 'injected', rules, withheld },
        'injected',
      );
    },
  };
}
