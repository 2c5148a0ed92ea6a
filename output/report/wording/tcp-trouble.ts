import type { TcpTrouble } from '../../../analysis/findings/tcp-trouble.ts';
import { counted, formatCount, formatMicros } from '../../../records/text/quantities.ts';
import { listed } from './phrases.ts';
import type { Wording, Words } from './wording.ts';

const PATH = 'Check the network and firewalls on that path, and the drop counters of its interfaces.';

const NOTES: Readonly<Record<string, string>> = {
  'zero-window': 'window closed for',
  unacknowledged: 'no ACK for',
  resent: 'held up by loss for up to',
  'late-acks': 'ACKs took up to',
};

/** The host that is blamed comes first. */
function pathOf({ culprit, senders, receivers }: TcpTrouble): string {
  const others = [...new Set([...receivers, ...senders])].filter((name) => name !== culprit?.name);
  if (!culprit) return `from ${listed(senders)} to ${listed(receivers)}`;
  return `between ${culprit.name} and ${others.length > 1 ? 'each of ' : ''}${listed(others)}`;
}

function stoppedReading({ culprit, senders, micros, connections }: TcpTrouble, hasStopped: boolean): Words {
  const what = hasStopped ? 'stopped reading' : 'read more slowly than it was sent to';
  const length = `${hasStopped && connections === 1 ? '' : 'up to '}${formatMicros(micros)}`;
  return {
    text: `${culprit?.name} ${what}: its TCP window was closed for ${length} on ${counted(connections, 'connection')}, which held up what ${listed(senders)} had to send`,
    next: `Its host answered, so look at the ${culprit?.role}'s process: a garbage collection, a debugger, or a thread that blocks where it should read.`,
  };
}

function slowPath(figures: TcpTrouble): Words {
  const { kind, culprit, micros, usualMicros = 0 } = figures;
  const [late, usual] = [formatMicros(micros), formatMicros(usualMicros)];
  if (kind === 'far-away')
    return {
      text: `The path to ${culprit?.name} is slow throughout: its TCP never acknowledged in less than ${late}, and that of other ${culprit?.role}s in ${usual}`,
      next: 'Every call pays that time. Unless the host is meant to be far away, look for a full link or a detour.',
    };
  return {
    text: `The path ${pathOf(figures)} became slow: TCP acknowledged in ${late} on average, where ${usual} had been enough`,
    next: 'Every call pays that time, even where the latencies in this capture do not show it. Look for a full link, a traffic shaper or a changed route.',
  };
}

function packetLoss(figures: TcpTrouble): Words {
  const { kind, micros, resends = 0, timeouts = 0, connections, fullSize } = figures;
  if (kind === 'resent')
    return {
      text: `Packets were lost ${pathOf(figures)}: TCP sent ${counted(resends, 'segment')} again, and ${formatCount(timeouts)} times that held bytes up for 200ms or more, at most ${formatMicros(micros)}`,
      next: PATH,
    };
  return {
    text: `Packets did not get through ${pathOf(figures)}: TCP sent bytes again for ${formatMicros(micros)} without an acknowledgement, on ${counted(connections, 'connection')}, so the network or a host stopped`,
    next: fullSize ? `${PATH} Only full-size segments were stuck, so check the MTU too.` : PATH,
  };
}

export const tcpTrouble: Wording<TcpTrouble> = {
  codes: ['stopped-reading', 'mtu-black-hole', 'connections-dropped', 'packet-loss', 'slow-path'],
  words({ figures }) {
    const { code, micros, connections, fullSize = 0 } = figures;
    const stuck = `${counted(connections, 'connection')} for up to ${formatMicros(micros)}`;
    switch (code) {
      case 'stopped-reading':
        return stoppedReading(figures, micros >= 1e6);
      case 'mtu-black-hole':
        return {
          text: `Full-size packets did not get through ${pathOf(figures)}, while small ones did, as when the path's MTU is too small: ${formatCount(fullSize)} bytes or more were stuck on ${stuck}`,
          next: 'Compare the MTU of the interfaces and tunnels on that path. Let ICMP "fragmentation needed" and "packet too big" pass, or clamp the MSS.',
        };
      case 'connections-dropped':
        return {
          text: `Old connections ${pathOf(figures)} were dead while new ones worked, as when a firewall or NAT forgets them: nothing was acknowledged on ${stuck}`,
          next: "Check that firewall's or NAT's idle timeout and connection table. Send heartbeats or TCP keep-alives more often than that timeout.",
        };
      case 'slow-path':
        return slowPath(figures);
      case 'packet-loss':
        return packetLoss(figures);
    }
  },
  detail: ({ role = '', micros = 0 }) => `${NOTES[role] ?? 'the quickest ACK took'} ${formatMicros(micros)}`,
};
