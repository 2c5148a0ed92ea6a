/** How a recording keeps what the tap did to a message: as a comment on its packet, which Wireshark shows too. */

import { FAULTS, type Intervention } from '../stream.ts';

const ACTIONS: readonly Intervention['action'][] = [...FAULTS, 'rewrite', 'remark'];
const COMMENT =
  /^gridtap (\w+) of (client|server)( ahead)?(?: for (\d+) ms)?: ([^\n]*)(?:\nop: ([^\n]*))?(?:\nrule: (.*))?$/s;
const SENDERS = ['client', 'server'];

export function commentOf({ action, from, standsAlone, text, op, rule, delayMs }: Intervention): string {
  const how = `${standsAlone ? ' ahead' : ''}${delayMs ? ` for ${delayMs} ms` : ''}`;
  const lines = [text, ...(op ? [`op: ${op}`] : []), ...(rule ? [`rule: ${rule}`] : [])];
  return `gridtap ${action} of ${SENDERS[from]}${how}: ${lines.join('\n')}`;
}

/** Undefined for anybody else's comment. */
export function interventionIn(comment: string): Intervention | undefined {
  const [, word, sender, ahead, millis, text = '', op, rule] = COMMENT.exec(comment) ?? [];
  const action = ACTIONS.find((known) => known === word);
  const from = sender === 'client' ? 0 : 1;
  const delayMs = millis === undefined ? undefined : Number(millis);
  return action && { topic: 'intervention', action, from, text, op, rule, delayMs, standsAlone: ahead !== undefined };
}
