import { microsBetween, type Timestamp } from '../../capture/stream.ts';
import { allOf, equals } from '../../records/filter/compose.ts';
import { formatCount, formatMicros } from '../../records/text/quantities.ts';
import { Evidence } from './support/evidence.ts';
import { Groups } from './support/groups.ts';
import type { LongWait } from './support/long-wait.ts';
import type { Rule } from './support/rule.ts';
import { later } from './support/time-span.ts';

const SLOW_MICROS = 250_000;
/** Times the median of the quickest server. */
const TIMES_QUICKEST = 20;
/** A bad time has so many slow spells, with at most this between two, and they make this much of it, in time and as a share. */
const BAD_TIME = { spells: 3, longestGapMicros: 5e6, micros: 2e6, share: 0.2 };

/** Slow spells that follow each other closely. Waits that overlap are one spell. */
class Spells {
  readonly waits = new Evidence();
  count = 0;
  micros = 0;
  longestMicros = 0;

  constructor(public until: Timestamp) {}

  get isBadTime(): boolean {
    return (
      this.count >= BAD_TIME.spells && this.micros >= Math.max(BAD_TIME.micros, BAD_TIME.share * this.waits.span.micros)
    );
  }

  add(wait: LongWait): void {
    const from = later(wait.request.at, this.until);
    if (from === wait.request.at || microsBetween(this.until, wait.until) >= SLOW_MICROS) this.count++;
    this.micros += Math.max(0, microsBetween(from, wait.until));
    this.longestMicros = Math.max(this.longestMicros, wait.micros);
    this.until = later(this.until, wait.until);
    wait.addTo(this.waits);
  }
}

class Slowness {
  private latest: Spells | undefined;
  private worstBefore: Spells | undefined;

  get worst(): Spells | undefined {
    const { latest, worstBefore } = this;
    return latest?.isBadTime && latest.micros > (worstBefore?.micros ?? 0) ? latest : worstBefore;
  }

  add(wait: LongWait): void {
    if (!this.latest || microsBetween(this.latest.until, wait.request.at) > BAD_TIME.longestGapMicros) {
      this.worstBefore = this.worst;
      this.latest = new Spells(wait.request.at);
    }
    this.latest.add(wait);
  }
}

/** Many waits, each too short for a stall. */
export function slowServer(): Rule {
  const byServer = new Groups(() => new Slowness());
  return {
    codes: ['slow-server'],
    explainsAtServer: ['slow-requests'],
    longWait(wait) {
      const { isAnswered, micros, request, record } = wait;
      const isQuery = request.statement !== undefined || request.cursor !== undefined;
      if (isAnswered && micros >= SLOW_MICROS && !isQuery && wait.isUnaccounted && !wait.isLate)
        byServer.of(record.connection.server).add(wait);
    },
    conclude({ servers }) {
      const quickest = Math.min(...servers.flatMap(({ latencyUs }) => latencyUs?.p50 ?? []));
      const baseline = `the median ${servers.length > 1 ? 'of the quickest server ' : ''}is ${formatMicros(quickest)}`;
      return byServer
        .by(({ worst }) => worst?.micros ?? 0)
        .flatMap(([{ worst }, server]) => {
          if (!worst || worst.micros / worst.count < TIMES_QUICKEST * quickest) return [];
          const { waits, count, micros, longestMicros } = worst;
          return waits.conclude(
            'warning',
            `${waits.server} kept requests waiting ${formatCount(count)} times, for up to ${formatMicros(longestMicros)} and ${formatMicros(micros)} in all; ${baseline}`,
            "Look at that server's garbage collections and processor load, and at what it waits for: a store, locks or other servers.",
            allOf(server !== undefined && equals('server', server), `latency >= ${SLOW_MICROS / 1000}ms`),
          );
        });
    },
  };
}
