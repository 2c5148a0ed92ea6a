import { microsBetween } from '../../capture/stream.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { formatMicros } from '../../records/text/quantities.ts';
import { type Case, caseOf } from '../case.ts';
import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';
import { listed } from './support/words.ts';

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

export function backupAckMissing(traffic: TrafficState): Rule {
  /** By the number of the request, the oldest first. */
  const writes = new Map<number, Write>();
  const late = new Evidence();
  const lostEarlier = new Evidence();
  const backups = new Set<string>();
  let promised = 0;
  let longestMicros = 0;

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

  function addIfLost({ reply }: Write, lost: Evidence): void {
    const closed = reply?.connection.closed;
    const until = closed?.by === 'client' ? closed.at : traffic.now;
    if (reply && until && microsBetween(reply.at, until) >= LOST_MICROS) lost.add(reply, () => 'never acknowledged');
  }

  function lostWrites(): Evidence {
    const lost = Evidence.of([lostEarlier]);
    for (const write of writes.values()) addIfLost(write, lost);
    return lost;
  }

  /** A backup acknowledges on the client's connection to it, which the capture must hold, whole. */
  function wouldBeSeen(lost: Evidence): boolean {
    const { advertised, servers, hasGaps } = traffic;
    const holdsAll = advertised.size > 0 && [...advertised].every((address) => servers.get(address)?.replies);
    return !hasGaps && (holdsAll || lost.count < MOST_MISSING_SHARE * promised);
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
        late.add(reply, () => `acknowledged after ${formatMicros(micros)}, in #${record.n}`).span.cover(record.at);
        longestMicros = Math.max(longestMicros, micros);
        if (connection.server && backups.size < MOST_BACKUPS) backups.add(connection.server);
      }
    },
    conclude() {
      const suspects = lostWrites();
      const lost = wouldBeSeen(suspects) ? suspects : new Evidence();
      const all = Evidence.of([lost, late]);
      const outcomes = [
        lost.count > 0 && `never came for ${lost.counted('write')}`,
        late.count > 0 &&
          `came up to ${formatMicros(longestMicros)} late for ${late.counted('write')}${backups.size > 0 ? `, from ${listed([...backups])}` : ''}`,
      ];
      return all.conclude(
        'warning',
        `The backup acknowledgement that ${all.server} promised ${outcomes.filter(Boolean).join(', and ')}, first ${all.firstCall}`,
        'The client waits for it, by default up to 5 s, so these writes were slower than their replies show. Look at the member that holds the backup.',
        all.recordFilter,
      );
    },
    blindSpot: () => (wouldBeSeen(lostWrites()) || promised === 0 ? undefined : { of: 'backup-acks' }),
  };
}
