import { counted, formatBytes, formatCount, formatShare, previewKey } from '../../display/text.ts';
import { keyFilter } from '../../filter/compose.ts';
import { quote } from '../../filter/tokens.ts';
import type { Finding, HotKey, KeyCounting, LargeKey } from '../report.ts';
import type { Evidence } from './evidence.ts';

export const THRESHOLD = {
  /** A request with no reply after so long was not merely under way. */
  replyMicros: 1e6,
  /** Before a close by a server, or by a client that waits for a reply. */
  silenceMicros: 10e6,
  /** Before a close by a client that waits for nothing. */
  idleMicros: 30e6,
  openMicros: 5e6,
  oneShotConnections: 10,
  /** With the handshake, and what client libraries ask on their own. */
  oneShotRequests: 10,
  singleGets: 100,
  hotKeyRequests: 100,
  /** The top key of a Zipf distribution over some hundred keys stays below this. */
  hotKeyShare: 0.2,
  /** Times the share that it would have if all keys were equal. */
  hotKeyExcess: 3,
  largeValueBytes: 64 * 1024,
} as const;

export interface Observations {
  readonly refused: Evidence;
  /** Connections whose last login was refused. */
  lockedOut: number;
  readonly closedOnRequests: Evidence;
  readonly unanswered: Evidence;
  readonly silentClients: Evidence;
  readonly silentServers: Evidence;
  readonly idleClients: Evidence;
  /** By the client's address. */
  readonly oneShots: Map<string, Evidence>;
  readonly runs: Evidence;
  readonly openCursors: Evidence;
  readonly openTransactions: Evidence;
  readonly credentials: Evidence;
  readonly malformed: Evidence;
  readonly gaps: Evidence;
  missingBytes: number;
  readonly oneDirection: Evidence;
}

export interface KeyFigures {
  readonly hotKeys: readonly (HotKey & { readonly record: number })[];
  readonly keyCounting: KeyCounting;
  readonly largestKeys: readonly LargeKey[];
}

type Known = Readonly<Observations> & KeyFigures & { readonly withoutSchema: readonly Evidence[] };
type Verdict = Omit<Finding, 'code'> | undefined;

const KEY_WIDTH = 60;

function from(evidence: Evidence, severity: Finding['severity'], text: string, next: string, filter?: string): Verdict {
  if (evidence.count === 0) return undefined;
  return { severity, text, next, records: [...evidence.records], filter: filter ?? evidence.connections };
}

function named({ target, key }: HotKey | LargeKey): string {
  const parts = [
    key !== undefined && previewKey(key, KEY_WIDTH),
    target !== undefined && previewKey(target, KEY_WIDTH),
  ];
  return parts.filter(Boolean).join(' in ');
}

/** By code. Each says nothing unless it has evidence. */
export const RULES: Readonly<Record<string, (known: Known) => Verdict>> = {
  'refused-login': ({ refused, lockedOut }) =>
    from(
      refused,
      lockedOut > 0 ? 'error' : 'warning',
      `The server refused ${refused.counted('login')}${lockedOut > 0 ? '' : ' before it accepted one on the same connection'}: ${refused.first}`,
      "Check the client's credentials, cluster name and protocol version against the server's.",
    ),

  'closed-without-answer': ({ closedOnRequests: closed }) =>
    from(
      closed,
      'error',
      `The server closed the connection on ${closed.counted('request')} without answering, first on ${closed.first}`,
      "Read the server's log at that time. Servers hang up on a request that they cannot parse, and when they stop.",
    ),

  unanswered: ({ unanswered }) =>
    from(
      unanswered,
      'warning',
      `${unanswered.counted('request')} got no reply, first ${unanswered.first}`,
      "Compare the wait with the client's timeout, and look for a stalled server or a request that it drops.",
      'kind == notice && request',
    ),

  'silence-before-close': ({ silentClients, silentServers, idleClients }) =>
    from(
      silentServers,
      'warning',
      `The client closed ${silentServers.counted('connection')} on which the server had gone silent, the first after ${silentServers.first}`,
      'This is how a heartbeat or request timeout looks. Look for long pauses on the server, and for a firewall that drops packets.',
    ) ??
    from(
      silentClients,
      'warning',
      `The server closed ${silentClients.counted('connection')} on which the client had gone silent, the first after ${silentClients.first}`,
      "This is how a heartbeat timeout looks. Set the client's heartbeat interval below the server's idle timeout.",
    ) ??
    from(
      idleClients,
      'info',
      `The client closed ${idleClients.counted('connection')} after a silence, the first after ${idleClients.first}`,
      'A pool that drops idle connections does this. If none is meant to, check the heartbeat settings.',
    ),

  'connection-per-request': ({ oneShots }) => {
    const [host, worst] = [...oneShots].sort(([, a], [, b]) => b.count - a.count)[0] ?? [];
    if (!host || !worst || worst.count < THRESHOLD.oneShotConnections) return undefined;
    const text = `${host} opened ${worst.counted('connection')} for one request each`;
    return from(worst, 'warning', text, 'Keep one client for the life of the program.', `client == ${quote(host)}`);
  },

  'hot-key': ({ hotKeys: [hot], keyCounting: { requests, distinct } }) => {
    const share = (hot?.requests ?? 0) / requests;
    const isOutsized = share >= THRESHOLD.hotKeyShare && share * distinct >= THRESHOLD.hotKeyExcess;
    if (!hot || hot.requests < THRESHOLD.hotKeyRequests || !isOutsized) return undefined;
    return {
      severity: 'warning',
      text: `${named(hot)} takes ${formatShare(share)} of all requests for keys (${formatCount(hot.requests)} of ${formatCount(requests)})`,
      next: 'One node serves all of them. Cache it in the client, or split it.',
      records: [hot.record],
      filter: keyFilter(hot.target, hot.key),
    };
  },

  'large-value': ({ largestKeys }) => {
    const large = largestKeys.filter(({ bytes }) => bytes >= THRESHOLD.largeValueBytes);
    if (!large[0]) return undefined;
    const limit = formatBytes(THRESHOLD.largeValueBytes);
    const others = large.length > 1 ? `, and at least ${counted(large.length - 1, 'other')} over ${limit}` : '';
    return {
      severity: 'warning',
      text: `${named(large[0])} has a value of ${formatBytes(large[0].bytes)}${others}`,
      next: 'A large value holds up the replies behind it. Split or compress it.',
      records: large.slice(0, 5).map(({ record }) => record),
      filter: `size >= ${THRESHOLD.largeValueBytes}`,
    };
  },

  'single-gets': ({ runs }) =>
    from(
      runs,
      'info',
      `${runs.counted('run')} of ${THRESHOLD.singleGets} or more single gets, one after another: ${runs.first}`,
      'If the keys are known beforehand, ask for them at once and save a round trip for each.',
    ),

  'open-transaction': ({ openTransactions: open }) =>
    from(
      open,
      'warning',
      `${open.counted('transaction')} neither committed nor rolled back`,
      'Its locks are held until it times out or the connection ends. Close it on every path through the code.',
    ),

  'open-cursor': ({ openCursors: open }) =>
    from(
      open,
      'warning',
      `${open.counted('cursor')} neither read to the end nor closed`,
      'The server keeps the result, and limits how many a client may have. Close each cursor.',
    ),

  'missing-schema': ({ withoutSchema }) => {
    if (withoutSchema.length === 0) return undefined;
    const messages = withoutSchema.reduce((sum, { count }) => sum + count, 0);
    return {
      severity: 'info',
      text: `Objects in ${counted(messages, 'message')} have no field names, because their schema never passed`,
      next: "Capture from the client's start, when it exchanges schemas. For Ignite, --names FILE can supply names.",
      records: withoutSchema.flatMap(({ records }) => records).slice(0, 5),
      filter: `diagnostics.code matches "no-(metadata|schema)"`,
    };
  },

  'clear-text-credentials': ({ credentials }) =>
    from(
      credentials,
      'warning',
      `A password or key passed in clear text, in ${credentials.counted('message')}`,
      'Use TLS, and treat this capture as a secret.',
      `n in {${credentials.records.join(', ')}}`,
    ),

  malformed: ({ malformed }) =>
    from(
      malformed,
      'warning',
      `${malformed.counted('record')} with a broken layout, first: ${malformed.first}`,
      'Look at the bytes with --format tree.',
      'diagnostics.category == malformed',
    ),

  'capture-gaps': ({ gaps, missingBytes }) =>
    from(
      gaps,
      'warning',
      `${formatBytes(missingBytes)} are missing in ${gaps.counted('gap')}, so counts are too low`,
      'Capture again with "tcpdump -s 0 -B 65536" and a narrow capture filter.',
      'gap || snap-length',
    ),

  'one-direction': ({ oneDirection }) =>
    from(
      oneDirection,
      'warning',
      `Only one direction of ${oneDirection.counted('connection')} was captured, so nothing there is paired`,
      'Capture with "port N", not "dst port N", on an interface that both directions cross.',
    ),
};
