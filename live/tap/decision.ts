import type { Fault, Intervention, Side } from '../../capture/stream.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { formatMicros } from '../../records/text/quantities.ts';
import { clip } from '../../records/text/terminal-text.ts';
import type { FaultRule } from './plan.ts';

/** What the client is told. */
export const ERROR_TEXT = 'injected by gridtap';
const LONGEST_NAME = 80;

const remark = (from: Side, text: string): Intervention => ({ topic: 'intervention', action: 'remark', from, text });
export const TAPS_ANSWER = remark(1, 'written by the tap, not by the server');
export const HELD_AT_END = remark(0, 'the tap still held it when the connection ended, so the server never saw it');

/** What the rules do to one message, and the notices that say so. */
export interface Decision {
  readonly bytes: Buffer;
  readonly delayMs: number;
  /** Nothing may pass it while it is held. */
  readonly keepsItsPlace: boolean;
  /** What happens instead of forwarding it. */
  readonly fate: Exclude<Fault, 'delay'> | undefined;
  readonly delays: readonly Intervention[];
  /** The notice of its fate, if it has one. */
  readonly ending: readonly Intervention[];
}

const DEEDS: Readonly<Record<Fault, (what: string, rule: FaultRule) => string>> = {
  delay: (what, { delayMs }) => `holds ${what} for ${formatMicros(delayMs * 1000)}`,
  drop: (what) => `dropped ${what}`,
  error: (what) => `answered ${what} with an error`,
  reset: (what) => `reset the connection instead of forwarding ${what}`,
};

export function decide(
  from: Side,
  record: TrafficRecord,
  bytes: Buffer,
  rules: readonly FaultRule[],
  pairsByOrder = false,
): Decision {
  const { kind, op, message, traits } = record;
  const id = message.id === undefined ? '' : ` with id ${clip(message.id, LONGEST_NAME)}`;
  const what = `the ${op === undefined ? '' : `${clip(op, LONGEST_NAME)} `}${kind}${id}`;
  const all = rules.map((rule): Intervention => {
    const text = `injected ${rule.action}: the tap ${DEEDS[rule.action](what, rule)}`;
    return {
      topic: 'intervention',
      action: rule.action,
      from,
      text,
      rule: rule.text,
      delayMs: rule.delayMs || undefined,
    };
  });
  const last = rules.at(-1)?.action;
  return {
    // A copy, so that holding it does not keep a whole chunk.
    bytes: Buffer.from(bytes),
    delayMs: rules.reduce((sum, { delayMs }) => sum + delayMs, 0),
    keepsItsPlace: pairsByOrder || message.id === undefined || traits.session === 'login',
    fate: last === 'delay' ? undefined : last,
    delays: all.filter(({ action }) => action === 'delay'),
    ending: all.filter(({ action }) => action !== 'delay'),
  };
}
