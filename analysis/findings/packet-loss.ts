import { microsAfter } from '../../capture/stream.ts';
import { counted, formatCount, formatMicros } from '../../records/text/quantities.ts';
import { connectionState } from './support/connection-state.ts';
import { type Conclusion, Evidence } from './support/evidence.ts';
import { Groups } from './support/groups.ts';
import type { Rule } from './support/rule.ts';

/** Resends on one connection, and their share of its segments. */
const LOSSY = { resends: 10, share: 0.01 };
const USUAL_SEGMENT_BYTES = 1448;
/** TCP's timer sends nothing again sooner. Loss that never made a request wait so long did no harm. */
const TIMEOUT_MICROS = 200_000;
const OUTAGE_MICROS = 1e6;
const NEXT = 'Check the network and firewalls between the two hosts, and the drop counters of their interfaces.';

class Losses {
  /** On lossy connections. */
  waits = new Evidence();
  resends = 0;
  /** Times in which the server's bytes did not get through. The other way, that is a stall. */
  readonly outages = new Evidence();
  longestOutageMicros = 0;
}

function judge({ waits, resends, outages, longestOutageMicros }: Losses): Conclusion[] {
  const repeats = outages.count > 1 ? ` (the longest of ${formatCount(outages.count)} times)` : '';
  return [
    ...outages.conclude(
      'error',
      `${outages.server} sent bytes again for ${formatMicros(longestOutageMicros)}${repeats} without an acknowledgement from ${outages.client}, so the network or the client's host stopped`,
      NEXT,
    ),
    ...waits.conclude(
      'warning',
      `TCP sent ${counted(resends, 'segment')} again between ${waits.client} and ${waits.server}, and ${waits.counted('request')} there took ${formatMicros(TIMEOUT_MICROS)} or more`,
      NEXT,
    ),
  ];
}

export function packetLoss(): Rule {
  const byServer = new Groups(() => new Losses());
  const waitsOn = connectionState(() => new Evidence());
  return {
    codes: ['packet-loss'],
    explainsAtServer: ['slow-server', 'slow-requests', 'unanswered', 'silence-before-close', 'backup-ack-missing'],
    longWait(wait) {
      if (wait.micros >= TIMEOUT_MICROS && wait.isAnswered && wait.isUnaccounted && !wait.showsStall)
        wait.addTo(waitsOn(wait.connection));
    },
    notice(record) {
      const { transportEvent: event, connection, at } = record;
      if (event?.topic !== 'unacknowledged' || event.from === connection.clientSide) return;
      if (event.micros < OUTAGE_MICROS || !connection.decoded) return;
      const losses = byServer.of(connection.server);
      losses.outages.add(record, () => record.diagnostics[0]?.text).span.cover(microsAfter(at, -event.micros));
      losses.longestOutageMicros = Math.max(losses.longestOutageMicros, event.micros);
    },
    connectionEnded(connection) {
      const { ending, server, clientBytes, serverBytes, messages } = connection.info;
      const resends = ending?.tcp?.retransmissions ?? 0;
      const segments = Math.max(messages, (clientBytes + serverBytes) / USUAL_SEGMENT_BYTES);
      if (resends < LOSSY.resends || resends < LOSSY.share * segments) return;
      const losses = byServer.of(server);
      losses.resends += resends;
      losses.waits = Evidence.of([losses.waits, waitsOn(connection)]);
    },
    conclude: () => byServer.by(({ resends }) => resends).flatMap(([losses]) => judge(losses)),
  };
}
