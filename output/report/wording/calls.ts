/** Words for a set of exchanges, and for the rare event before them. */

import type { Note } from '../../../analysis/case.ts';
import type { RareEvent } from '../../../analysis/causes/rare-events.ts';
import { only, type Spread } from '../../../analysis/findings/support/sampled.ts';
import { microsOf } from '../../../analysis/windows/sample.ts';
import { formatMicros } from '../../../records/text/quantities.ts';
import { keyInTarget, listed, quotedStatement, statementOrCallOf, withName } from './phrases.ts';

/** What they ask for, such as "Map.Get on carts". */
export function whatOf({ op, target, statement, runs, key, isAllStatements }: Spread, withKey = false): string {
  const [first, ...more] = statement;
  if (first !== undefined && more.length === 0 && isAllStatements)
    return `"${quotedStatement(first)}"${target.length === 1 ? ` on ${listed(target)}` : ''}`;
  const names = op.length === 0 ? 'requests' : listed(op);
  const code = runs.length === 1 && op.length === 1 && runs[0] !== target[0] ? ` with ${listed(runs)}` : '';
  if (key && withKey) return `${names}${code} of ${keyInTarget(key)}`;
  return `${names}${code}${target.length > 0 ? ` on ${listed(target)}` : ''}${first === undefined ? '' : ` (such as "${quotedStatement(first)}")`}`;
}

/** Who sent them and where. Given how many have such calls, it does not list all of them by name. */
export function whereOf(
  { client, clientName, server }: Spread,
  inUse?: { readonly servers: number; readonly clients: number },
): string {
  const some = (names: readonly string[], noun: string, all = Number.POSITIVE_INFINITY): string => {
    if (names.length < 2 || names.length < all) return listed(names);
    return names.length === 2 ? `both ${noun}` : `all ${names.length} ${noun}`;
  };
  const [clients, servers] = [
    only(clientName) ? withName(listed(client), only(clientName)) : some(client, 'clients', inUse?.clients),
    some(server, 'servers', inUse?.servers),
  ];
  return [clients && `from ${clients}`, servers && `at ${servers}`].filter(Boolean).join(' ');
}

export function triggerText({ kind, call, at, n, micros }: RareEvent, onset: number): string {
  const lag = onset - microsOf(at);
  const when = lag <= micros ? 'with' : `${formatMicros(lag)} after`;
  const client = withName(call.client ?? '', call.clientName) || 'a client';
  const what = statementOrCallOf(call);
  if (kind === 'login')
    return `It began ${when} ${lag <= micros ? `a new login of ${client}` : `${client} logged in anew`} (#${n})`;
  if (kind === 'last-poll') return `It began ${when} the last ${what} by ${client} (#${n})`;
  return `It began ${when} ${what} by ${client} (#${n})`;
}

export function sampleDetail({ text, micros, role }: Note): string | undefined {
  return micros === undefined ? text : `${role === 'open' ? 'open for' : 'no reply in'} ${formatMicros(micros)}`;
}
