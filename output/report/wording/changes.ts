import type { Episode } from '../../../analysis/episode.ts';
import type { Changed } from '../../../analysis/findings/support/changed.ts';
import {
  counted,
  formatBytes,
  formatCount,
  formatMicros,
  formatRate,
  formatShare,
} from '../../../records/text/quantities.ts';
import { sampleDetail, triggerText, whatOf, whereOf } from './calls.ts';
import { keyInTarget, listed, quoted } from './phrases.ts';
import type { Wording, Words } from './wording.ts';

type Told = (figures: Changed, episode: Episode<Changed>) => Words;

function callsOf({ calls, group, inUse, measure, areTransactions, count }: Changed): string {
  // What befalls all traffic is told without a list of names.
  const isGeneral = Object.keys(group).length === 0;
  const what = whatOf(
    isGeneral && calls.target.length > 1 ? { ...calls, target: [] } : calls,
    group.key !== undefined || count > 2 || count === 1,
  );
  const partition = group.partition === undefined ? '' : ` in partition ${group.partition}`;
  const named = areTransactions
    ? `transactions${what === 'requests' ? '' : ` with ${what.replace(/^requests/, 'work')}`}`
    : what;
  return `${named}${partition} ${whereOf(calls, measure === 'unanswered' ? { ...inUse, servers: Number.POSITIVE_INFINITY } : inUse)}`.trim();
}

/** The peers, by what sets them apart from the group. */
function othersOf({ others, calls, group }: Changed): string {
  const apart = (['server', 'client', 'clientName', 'target'] as const).flatMap((dimension) => {
    const names = others?.calls[dimension].filter((name) => !calls[dimension].includes(name)) ?? [];
    return names.length > 0 && (group[dimension] !== undefined || group.runs !== undefined)
      ? `${{ server: 'at', client: 'from', clientName: 'from', target: 'on' }[dimension]} ${listed(names)}`
      : [];
  });
  return apart[0] ? `those ${apart[0]}` : 'the others';
}

const shareOf = ({ count, all }: Changed): string =>
  count >= 0.995 * all && count > 1 ? `All ${formatCount(count)}` : `${formatCount(count)} of ${formatCount(all)}`;

/** What it is held against, such as ", against 0% before; for those at X it was 0%". */
function against(figures: Changed, format: (value: number) => string, withBefore = true): string {
  const { before, after, others } = figures;
  return [
    withBefore && before !== undefined && `, against ${format(before)} before`,
    before === undefined && after !== undefined && `, against ${format(after)} afterwards`,
    others && `; for ${othersOf(figures)} it was ${format(others.value)}`,
  ]
    .filter(Boolean)
    .join('');
}

function slowness(figures: Changed): string {
  const { count, all, value, before, longestMicros } = figures;
  const longest = longestMicros >= 2 * value ? ` (at most ${formatMicros(longestMicros)})` : '';
  if (before !== undefined && count >= all / 2 && count > 2)
    return `${callsOf(figures)} went from ${formatMicros(before)} to ${formatMicros(value)}${longest}, in ${counted(Math.round(count), 'request')}${against(figures, formatMicros, false)}`;
  const some = all > 1 ? `${shareOf(figures)} ` : '';
  return `${some}${callsOf(figures)} took ${count > 1 ? 'about ' : ''}${formatMicros(value)}${longest}${against(figures, formatMicros)}`;
}

function slowAdvice({ group, calls, recurs }: Changed): string {
  if (calls.runs.length === 1)
    return 'See what that code does and waits for. While it runs, other calls may queue behind it.';
  if (group.key !== undefined || group.partition !== undefined)
    return 'Look at what is special there: a lock, a large value, or a slow load from a store.';
  if (group.target !== undefined)
    return 'Look behind that target, not at the servers: at its store or loader, interceptors, listeners and indexes. These are not on the wire.';
  if ((group.client ?? group.clientName) !== undefined)
    return "Only that client's calls are slow. Look at the network to it, and at how much it sends at once.";
  return recurs
    ? 'Look at what only these operations need, such as backups, a log or a store.'
    : 'They waited for something behind that server: another member, a store, or a lock that the capture does not show.';
}

const DECLINED = {
  full: [
    'were refused for lack of room',
    'Nothing tells the application but a false. Look at the consumers, and at the capacity.',
  ],
  condition: [
    'were not done, since their condition did not hold',
    'Look for writers that compete for the same keys, or for a permit that is not given back.',
  ],
  lock: ['did not get their lock', 'Look for a holder that no longer lets go.'],
  rollback: ['were rolled back', "Look in the application's log for why it gives them up."],
} as const;

const TOLD: Readonly<Record<Changed['code'], Told>> = {
  'slow-server': (figures) => {
    const { calls } = figures;
    return {
      text: `${calls.server.length > 0 ? listed(calls.server) : 'The server'} ${calls.server.length > 1 ? 'are' : 'is'} slow: ${slowness({ ...figures, calls: { ...calls, server: [] } }).replace(/^All/, 'all')}`,
      next:
        calls.server.length > 1
          ? 'Look at what the servers share: their hosts, the network, a store, or more load.'
          : "Look at that server's garbage collections and processor load, at the network to it, and at what it waits for.",
    };
  },
  'slow-requests': (figures, { severity }) => ({
    text: slowness(figures),
    next:
      severity === 'info'
        ? 'This may be normal here. If it is not, compare it with an earlier capture.'
        : slowAdvice(figures),
  }),
  'slow-query': (figures, { severity }) => ({
    text: slowness(figures),
    next:
      severity === 'info' && figures.before === undefined
        ? 'The first statements of a server, and those that define tables, are often this slow.'
        : 'Look at its plan, and index the fields that it filters or joins on.',
  }),
  errors: (figures) => {
    const { reason, otherReasons, group } = figures;
    const more = otherReasons > 0 ? ` (and ${counted(otherReasons, 'other error')})` : '';
    return {
      text: `${shareOf(figures)} ${callsOf(figures)} failed${against(figures, formatShare)}. The error: ${quoted(reason?.error ?? 'error')}${more}`,
      next: reason?.isRetried
        ? 'Client libraries try these again by themselves. They pass once the cluster has settled.'
        : (group.client ?? group.clientName) !== undefined ||
            (group.runs !== undefined && figures.calls.client.length === 1)
          ? "Compare that client's version and settings with those of the others, and read the whole error in an example record."
          : "Read the whole error in an example record, and the server's log at that time.",
    };
  },
  misses: (figures, { evidence }) => {
    const { key, keyType } = evidence.examples.at(-1) ?? {};
    const such = key === undefined ? '' : `, such as ${keyInTarget({ key, keyType })}`;
    const { value, before, count, trigger, group } = figures;
    const hits = (misses: number): string => formatShare(1 - misses);
    const fall = before === undefined ? `are ${hits(value)}` : `fell from ${hits(before)} to ${hits(value)}`;
    return {
      text: `The hits of ${callsOf(figures)} ${fall}, with ${formatCount(count)} misses${such}${against(figures, hits, false)}`,
      next:
        trigger?.kind === 'clear'
          ? 'What stands behind the cache takes the load until it has filled again. Remove only what is stale.'
          : (group.client ?? group.clientName) !== undefined
            ? "Compare that client's keys, and their types, with those that the others use."
            : 'Look for entries that expired, were evicted or were lost, for a writer that stopped, and for keys of a new form.',
    };
  },
  declined: (figures) => {
    const [fate, next] = DECLINED[figures.reason?.declined ?? 'condition'];
    return {
      text: `${shareOf(figures)} ${callsOf(figures)} ${fate} (${formatShare(figures.value)}${against(figures, formatShare)})`,
      next,
    };
  },
  unanswered: (figures) => ({
    text: `${counted(Math.round(figures.count), 'request')} got no reply${figures.longestMicros > 0 ? ` in up to ${formatMicros(figures.longestMicros)}` : ''}: ${callsOf(figures)}`,
    next: "Compare the wait with the client's timeout, and look for a stalled server, a lock that was taken before the capture began, or a request that the server drops.",
  }),
  'size-change': (figures) => ({
    text: `${callsOf(figures)} ${figures.before === undefined ? 'carry' : `grew from ${formatBytes(Math.round(figures.before))} to`} ${formatBytes(Math.round(figures.value))} each, in ${counted(Math.round(figures.count), 'request')}${against(figures, (bytes) => formatBytes(Math.round(bytes)), false)}${figures.writers.length > 0 && figures.writers.length < figures.calls.client.length ? `; ${listed(figures.writers)} wrote them` : ''}`,
    next: 'See what was added to the values or results. Large ones hold up the replies behind them.',
  }),
  'rate-rise': (figures) => ({
    text: `${callsOf(figures)} ${figures.before ? `rose from ${formatRate(figures.before)} to` : 'began, at'} ${formatRate(figures.value)}`,
    next: 'If no such load was planned, look for a loop, a retry without a pause, or a cache in the client that stopped working.',
  }),
  'rate-drop': (figures) => {
    const { value, before = 0, unconsumed } = figures;
    const fall =
      value === 0 ? `stopped, after ${formatRate(before)}` : `fell from ${formatRate(before)} to ${formatRate(value)}`;
    return {
      text: `${callsOf(figures)} ${fall}${unconsumed > 0 ? `, while ${counted(Math.round(unconsumed), 'more item')} came` : ''}`,
      next:
        unconsumed > 0
          ? 'Nothing takes from that queue any more. Look for a consumer thread that has died or hangs.'
          : 'If that work was not meant to end, look at the client: its threads may have died or be blocked on something else.',
    };
  },
};

export const changes: Wording<Changed> = {
  codes: Object.keys(TOLD) as Changed['code'][],
  words(episode) {
    const { figures } = episode;
    const { text, next } = TOLD[figures.code](figures, episode);
    const whole = figures.trigger ? `${text}. ${triggerText(figures.trigger, figures.onset)}` : text;
    return {
      text: whole.replace(/^(?:requests|transactions)/, (word) => word[0]?.toUpperCase() + word.slice(1)),
      next,
    };
  },
  detail: sampleDetail,
};
