import type { Fault, Intervention, Side } from '../../capture/stream.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { counted, formatCount, formatMicros } from '../../records/text/quantities.ts';
import { clip } from '../../records/text/terminal-text.ts';
import { piecesOf } from './outlet.ts';
import type { FaultRule } from './plan.ts';

/** What the client is told. */
export const ERROR_TEXT = 'injected by gridtap';
const LONGEST_NAME = 80;

const remark = (from: Side, text: string): Intervention => ({ topic: 'intervention', action: 'remark', from, text });
export const TAPS_ANSWER = remark(1, 'written by the tap, not by the server');
export const HELD_AT_END = remark(0, 'the tap still held it when the connection ended, so the server never saw it');
export const SPLIT_AT_END = remark(0, 'the connection ended before the tap had forwarded all its pieces');

/** What the rules do to one message, and the notices that say so. */
export interface Decision {
  readonly bytes: Buffer;
  readonly delayMs: number;
  /** Nothing may pass it while it is held. */
  readonly keepsItsPlace: boolean;
  /** What happens instead of forwarding it, or after forwarding its first bytes. */
  readonly fate: Exclude<Fault, 'delay' | 'split'> | undefined;
  /** What is forwarded of it. */
  readonly pieces: readonly Buffer[];
  /** The notices of its delays and its split. */
  readonly slowing: readonly Intervention[];
  /** The notice of its fate, if it has one: to go with the message, or to follow its last piece. */
  readonly ending: readonly Intervention[];
  readonly afterwards: readonly Intervention[];
}

type Deed = (what: string, rule: FaultRule, size: number, pieces: readonly Buffer[]) => string;

const DEEDS: Readonly<Record<Fault, Deed>> = {
  delay: (what, { delayMs }) => `holds ${what} for ${formatMicros(delayMs * 1000)}`,
  drop: (what) => `dropped ${what}`,
  error: (what) => `answered ${what} with an error`,
  reset: (what) => `reset the connection instead of forwarding ${what}`,
  split(what, { bytes }, _, pieces) {
    const middle = pieces.find(({ length }) => length > bytes);
    const exception = middle ? `, but for one of ${counted(middle.length, 'byte')} in the middle` : '';
    return `forwards ${what} in ${counted(pieces.length, 'piece')} of up to ${counted(bytes, 'byte')}${exception}`;
  },
  truncate: (what, { bytes }, size) =>
    `closed the connection after ${bytes < size ? `${formatCount(bytes)} of the` : 'all'} ${counted(size, 'byte')} of ${what}`,
};

/** `rewritten` is what goes out in place of the message's own bytes. */
export function decide(
  from: Side,
  record: TrafficRecord,
  own: Buffer,
  rules: readonly FaultRule[],
  pairsByOrder = false,
  rewritten?: Buffer,
): Decision {
  const { kind, op, message, traits } = record;
  const id = message.id === undefined ? '' : ` with id ${clip(message.id, LONGEST_NAME)}`;
  const name = op === undefined ? undefined : clip(op, LONGEST_NAME);
  const what = `the ${name === undefined ? '' : `${name} `}${kind}${id}`;
  const alone = (notice: Intervention): Intervention => ({ ...notice, standsAlone: true, op: name });
  // A copy, so that holding it does not keep a whole chunk.
  const bytes = Buffer.from(own);
  const outgoing = rewritten ?? bytes;
  const last = rules.at(-1);
  const fate = last?.action === 'delay' || last?.action === 'split' ? undefined : last?.action;
  const forwarded = outgoing.subarray(0, fate === 'truncate' ? last?.bytes : fate ? 0 : undefined);
  const pieces = piecesOf(forwarded, rules.find(({ action }) => action === 'split')?.bytes ?? outgoing.length);
  const delayMs = rules.reduce((sum, rule) => sum + rule.delayMs, 0);
  const all = rules
    .filter(({ action }) => action !== 'split' || pieces.length > 0)
    .map(
      (rule): Intervention => ({
        topic: 'intervention',
        action: rule.action,
        from,
        text: `injected ${rule.action}: the tap ${DEEDS[rule.action](what, rule, outgoing.length, pieces)}`,
        rule: rule.text,
        delayMs: rule.delayMs || undefined,
      }),
    );
  const ofSlowing = all.filter(({ action }) => action !== fate);
  const ofFate = all.filter(({ action }) => action === fate);
  // A request that goes out whole is not withheld, and somebody else may close first while a reply is held.
  const isToldLater = fate === 'truncate' && (from === 0 ? forwarded.length === outgoing.length : delayMs > 0);
  return {
    bytes,
    delayMs,
    keepsItsPlace: pairsByOrder || message.id === undefined || traits.session === 'login',
    fate,
    pieces,
    // A request is shown only when it is forwarded.
    slowing: from === 0 ? ofSlowing.map(alone) : ofSlowing,
    ending: isToldLater ? [] : ofFate,
    afterwards: isToldLater ? ofFate.map(alone) : [],
  };
}
