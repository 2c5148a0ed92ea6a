import type { BackupAckMissing } from '../../../analysis/findings/backup-ack-missing.ts';
import type { MemberJoined } from '../../../analysis/findings/member-joined.ts';
import type { MemberLeft } from '../../../analysis/findings/member-left.ts';
import type { Migration } from '../../../analysis/findings/migration.ts';
import type { MissingHeartbeats } from '../../../analysis/findings/missing-heartbeats.ts';
import type { ServerLeft } from '../../../analysis/findings/server-left.ts';
import type { SplitBrain } from '../../../analysis/findings/split-brain.ts';
import type { Aftermath } from '../../../analysis/findings/support/partition-moves.ts';
import { counted, formatBytes, formatMicros } from '../../../records/text/quantities.ts';
import { casesOf, firstCallOf, listed, quoted, serversOf } from './phrases.ts';
import type { Wording } from './wording.ts';

const HANDED_OVER = 'It hands its partitions over first, so nothing is lost.';
const MEMBER_LEFT_EXAMPLES: Readonly<Record<string, string>> = {
  request: 'its request to shut down',
  list: 'the list that lacks it',
  claim: 'its claim',
};

const splitBrain: Wording<SplitBrain> = {
  codes: ['split-brain'],
  words({ figures: { smaller, larger, isMutual, micros, hasHealed } }) {
    const [few, many] = [listed(smaller), listed(larger)];
    const sides = isMutual
      ? `${few} formed a cluster of ${counted(smaller.length, 'member')}, apart from ${many}`
      : `${many} dropped ${few}, whose own list still had them`;
    const end = hasHealed ? ', until a list had both again' : ', and were not seen to merge';
    return {
      text: `Split brain: ${sides}. Both sides went on for ${formatMicros(micros)}${end}`,
      next: 'Check the network between the two sides, and whether one of them paused. What is written on one side may be lost when they merge.',
    };
  },
  detail: ({ name, count = 0 }) => `the list of ${name}, with ${counted(count, 'member')}`,
};

const missingHeartbeats: Wording<MissingHeartbeats> = {
  codes: ['missing-heartbeats'],
  words({ figures: { sender, receivers, isMutual, longestMicros, hasEnded, intervalMicros } }) {
    const others = listed(receivers) || 'another member';
    const length = `${hasEnded ? '' : 'at least '}${formatMicros(longestMicros)}, where one is due every ${formatMicros(intervalMicros)}`;
    return isMutual
      ? {
          text: `No heartbeat passed either way between ${sender || 'a member'} and ${others} for ${length}`,
          next: 'Check the network between them, and whether their hosts paused.',
        }
      : {
          text: `${sender || 'A member'} sent no heartbeat to ${others} for ${length}`,
          next: "Look for a garbage collection, swapping or a blocked thread in that member's log. By default the others drop it after 60 s.",
        };
  },
  detail: ({ micros = 0 }) => `the last for ${formatMicros(micros)}`,
};

const memberJoined: Wording<MemberJoined> = {
  codes: ['member-joined'],
  words({ figures: { joins } }) {
    const names = listed([...new Set(joins.map(({ address }) => address))]);
    const size = joins.at(-1)?.members;
    return {
      text: `${names} joined the cluster${size === undefined ? '' : `, then of ${counted(size, 'member')}`}`,
      next: 'Partitions move to a new member, and requests for them are retried meanwhile.',
    };
  },
  detail: ({ name }) => `the first list with ${name}`,
};

const memberLeft: Wording<MemberLeft> = {
  codes: ['member-left'],
  words({ subject: { server }, figures: { successor, hasAsked, remaining, isBack } }) {
    if (server === undefined)
      return {
        text: `${successor} took over as the master, so the master before it has left the cluster`,
        next: 'Look for an address that refuses the members, and read the log of the member that was there.',
      };
    const left = remaining !== undefined && `was dropped from the cluster, then of ${counted(remaining, 'member')}`;
    if (hasAsked) return { text: `${server} asked to shut down${left ? `, and ${left}` : ''}`, next: HANDED_OVER };
    return {
      text: `${server} ${left}; the capture holds no request of it to shut down${isBack ? '. A member joined at that address later' : ''}`,
      next: "Read its log and the master's to learn whether it was stopped, crashed or was cut off. Only the master gets a request to shut down.",
    };
  },
  detail: ({ role = '' }) => MEMBER_LEFT_EXAMPLES[role],
};

function movesOf({ moved, tables, knowsBefore }: Aftermath): string {
  if (moved > 0)
    return `${knowsBefore ? '' : 'at least '}${counted(moved, 'partition')} moved to another owner afterwards`;
  if (tables === 0) return 'no new partition table was seen';
  const followed = `${counted(tables, 'new partition table')} followed`;
  return knowsBefore
    ? `${followed}, with the same owners`
    : `${followed}, but the capture lacks the one from before to count the moves`;
}

const serverLeft: Wording<ServerLeft> = {
  codes: ['server-left'],
  words({ evidence, figures: { id, remaining, isGraceful, aftermath, absenceMicros } }) {
    const name = evidence.onlyServer ?? `The node ${quoted(id)}`;
    const size = remaining === undefined ? '' : `, now of ${counted(remaining, 'member')}`;
    const manner = isGraceful ? '; it shut down in good order' : aftermath ? `; ${movesOf(aftermath)}` : '';
    const comeback = absenceMicros ? `. A member joined at that address ${formatMicros(absenceMicros)} later` : '';
    return {
      text: `${name} left the cluster${size}${manner}${comeback}`,
      next: isGraceful
        ? HANDED_OVER
        : "Read that server's log to learn whether it was stopped, crashed or was cut off. Requests are slow or are retried while partitions move.",
    };
  },
  detail: () => MEMBER_LEFT_EXAMPLES.list,
};

const migration: Wording<Migration> = {
  codes: ['migration'],
  words({ evidence, figures: { partitions, bytes } }) {
    const { micros } = evidence.span;
    return {
      text: `Members sent ${counted(partitions, 'partition')} to ${serversOf(evidence)}: ${formatBytes(bytes)} in ${casesOf(evidence, 'message')}${micros > 0 ? `, over ${formatMicros(micros)}` : ''}`,
      next: 'Requests for a partition wait or are retried while it moves.',
    };
  },
  detail: ({ name }) => `partition ${name}`,
};

const backupAckMissing: Wording<BackupAckMissing> = {
  codes: ['backup-ack-missing'],
  words({ evidence, figures: { lost, late, longestMicros, backups } }) {
    const outcomes = [
      lost > 0 && `never came for ${counted(lost, 'write')}`,
      late > 0 &&
        `came up to ${formatMicros(longestMicros)} late for ${counted(late, 'write')}${backups.length > 0 ? `, from ${listed(backups)}` : ''}`,
    ];
    return {
      text: `The backup acknowledgement that ${serversOf(evidence)} promised ${outcomes.filter(Boolean).join(', and ')}, first ${firstCallOf(evidence)}`,
      next: 'The client waits for it, by default up to 5 s, so these writes were slower than their replies show. Look at the member that holds the backup.',
    };
  },
  detail: ({ role, micros = 0, record }) =>
    role === 'lost' ? 'never acknowledged' : `acknowledged after ${formatMicros(micros)}, in #${record}`,
};

export const CLUSTER = [
  splitBrain,
  missingHeartbeats,
  memberJoined,
  memberLeft,
  serverLeft,
  migration,
  backupAckMissing,
];
