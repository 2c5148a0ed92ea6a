import { microsBetween } from '../../capture/stream.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { type Case, caseOf } from '../case.ts';
import { type Episode, episodeOf } from '../episode.ts';
import { sum } from '../numbers.ts';
import { Evidence } from './support/evidence.ts';
import { EPISODE_GAP_MICROS, Groups } from './support/groups.ts';
import type { Rule } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';

const LATE_MICROS = 1e6;
/** Only then is an acknowledgement not merely under way. */
const LOST_MICROS = 2e6;
/** If more are missing, they probably come on a connection that was not captured. */
const MOST_MISSING_SHARE = 0.1;
const MOST_WRITES = 20_000;
const MOST_BACKUPS = 100;

interface Write {
  /** Acknowledgements that its reply has promised, less those that have come, which may be first. */
  due: number;
  reply: Case | undefined;
}

export interface BackupAckMissing {
  readonly code: 'backup-ack-missing';
  readonly lost: number;
  readonly late: number;
  readonly longestMicros: number;
  /** The servers whose acknowledgements were late. */
  readonly backups: readonly string[];
}

/** Writes whose acknowledgements were lost or late at about the same time. */
interface Spell {
  readonly writes: Evidence;
  readonly lost: number;
  longestMicros: number;
  readonly backups: Set<string>;
}

function judge(spells: readonly Spell[]): Episode<BackupAckMissing>[] {
  const writes = Evidence.of(spells.map((it) => it.writes));
  const lost = sum(spells, (it) => it.lost);
  const backups = [...new Set(spells.flatMap((it) => [...it.backups]))];
  const longestMicros = Math.max(...spells.map((it) => it.longestMicros));
  return episodeOf(
    writes,
    'warning',
    // The backup that never answered is not named on the wire; the server that promised it is.
    { server: backups[0] ?? [...writes.servers][0] },
    { code: 'backup-ack-missing', lost, late: writes.count - lost, longestMicros, backups },
    writes.recordFilter,
  );
}

export function backupAckMissing(traffic: TrafficState): Rule<BackupAckMissing> {
  /** By the number of the request, the oldest first. */
  const writes = new Map<number, Write>();
  const late = traffic.groups((): Spell => ({ writes: new Evidence(), lost: 0, longestMicros: 0, backups: new Set() }));
  const lostEarlier = traffic.groups(() => new Evidence());
  let promised = 0;

  function count(request: number, change: number, reply?: TrafficRecord): Write {
    const write = writes.get(request) ?? { due: 0, reply: undefined };
    write.due += change;
    if (write.due === 0) writes.delete(request);
    else writes.set(request, write);
    if (reply && write.due > 0) write.reply = caseOf(reply);
    if (writes.size > MOST_WRITES) forgetOlderHalf();
    return write;
  }

  function forgetOlderHalf(): void {
    for (const [request, write] of writes) {
      if (writes.size <= MOST_WRITES / 2) break;
      addIfLost(write, lostEarlier);
      writes.delete(request);
    }
  }

  function addIfLost({ reply }: Write, lost: Groups<Evidence>): void {
    const closed = reply?.connection.closed;
    const until = closed?.by === 'client' ? closed.at : traffic.now;
    if (reply && until && microsBetween(reply.at, until) >= LOST_MICROS)
      lost.of(undefined, reply.at).add(reply, () => ({ role: 'lost' }));
  }

  function lostWrites(): Evidence[] {
    const lost = new Groups(() => new Evidence());
    for (const write of writes.values()) addIfLost(write, lost);
    return [...lostEarlier.all, ...lost.all].map(([evidence]) => evidence);
  }

  /** A backup acknowledges on the client's connection to it, which the capture must hold, whole. */
  function wouldBeSeen(lost: readonly Evidence[]): boolean {
    const { advertised, servers, hasGaps } = traffic;
    const holdsAll = advertised.size > 0 && [...advertised].every((address) => servers.get(address)?.replies);
    return !hasGaps && (holdsAll || Evidence.of(lost).count < MOST_MISSING_SHARE * promised);
  }

  return {
    codes: ['backup-ack-missing'],
    seesFilteredOut: true,
    facts(record, _, selected) {
      const { request, message, connection } = record;
      const { promisesAcks, acknowledges } = message.facts ?? {};
      if (promisesAcks && request) {
        promised++;
        count(request.n, promisesAcks, selected ? record : undefined);
      } else if (acknowledges) {
        const { reply } = count(acknowledges.n, -1);
        const micros = record.latencyUs ?? 0;
        if (!reply || !(microsBetween(reply.at, record.at) >= LATE_MICROS)) return;
        const spell = late.of(undefined, record.at);
        spell.writes.add(reply, () => ({ micros, record: record.n })).span.cover(record.at);
        spell.longestMicros = Math.max(spell.longestMicros, micros);
        if (connection.server && spell.backups.size < MOST_BACKUPS) spell.backups.add(connection.server);
      }
    },
    conclude() {
      const suspects = lostWrites();
      const lost = (wouldBeSeen(suspects) ? suspects : []).map(
        (it): Spell => ({ writes: it, lost: it.count, longestMicros: 0, backups: new Set() }),
      );
      const episodes: Spell[][] = [];
      for (const spell of [...lost, ...late.all.map(([it]) => it)]) {
        const isNear = (other: Spell): boolean => other.writes.span.touches(spell.writes.span, EPISODE_GAP_MICROS);
        const near = episodes.find((spells) => spells.some(isNear));
        if (near) near.push(spell);
        else episodes.push([spell]);
      }
      return episodes.flatMap(judge);
    },
    blindSpot: () => (wouldBeSeen(lostWrites()) || promised === 0 ? undefined : { of: 'backup-acks' }),
  };
}
