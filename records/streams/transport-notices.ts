import { type Ends, formatEndpoint, type TransportEvent } from '../../capture/stream.ts';
import { type Diagnostic, diagnose } from '../../dissectors/engine/message.ts';
import type { ConnectionInfo } from '../connection-info.ts';
import { STREAM } from '../problems.ts';
import { counted, formatMicros } from '../text/quantities.ts';

const TLS_ADVICE = {
  whole: '. For a capture, --keylog FILE decrypts it; for the tap, use --tls-cert, --tls-key and --upstream-tls',
  missing: ', which cannot be decrypted because the capture lacks all or part of its handshake',
  'unsupported-cipher': ' with a cipher that gridtap cannot decrypt; it knows AES-GCM and ChaCha20-Poly1305',
  unfinished: ' whose handshake was not seen to finish',
} as const;
const ALERT_REMARKS = {
  clear: '',
  decrypted: ' (decrypted)',
  'plain-client': ': the server expects TLS, and the client does not speak it',
} as const;

/** Puts what TCP and TLS say into words. It names ends by address, since their roles may not be known yet. */
export function describeTransportEvent(
  event: Exclude<TransportEvent, { topic: 'holdup' | 'two-way' }>,
  { ends }: ConnectionInfo,
): Diagnostic {
  const sender = ends && 'from' in event ? formatEndpoint(ends[event.from]) : 'one end';
  switch (event.topic) {
    case 'tap-failure':
      return diagnose(STREAM.tapFailure, event.text);
    case 'intervention':
      return diagnose(
        event.action === 'rewrite' ? STREAM.rewritten : event.action === 'remark' ? STREAM.notRelayed : STREAM.injected,
        event.text,
      );
    case 'tls-undecrypted':
      return diagnose(STREAM.tlsUndecrypted, event.text);
    case 'tls-without-keys':
      return diagnose(STREAM.otherProtocol, `not decoded: TLS${TLS_ADVICE[event.handshake]}`);
    case 'tls-alert':
      return diagnose(STREAM.tlsAlert, `TLS alert ${event.name} from ${sender}${ALERT_REMARKS[event.found]}`);
    case 'preamble':
      return diagnose(event.isRefusal ? STREAM.proxyRefused : STREAM.preamble, event.text);
    case 'translated':
      return diagnose(
        STREAM.translated,
        `address translation: ${formatEnds(ends ?? event.ends)} is also seen as ${formatEnds(event.ends)}`,
      );
    case 'connect-failed':
      if (event.how === 'refused')
        return diagnose(STREAM.connectRefused, 'connection refused: a reset answered the SYN');
      if (event.how === 'unreachable')
        return diagnose(STREAM.connectRefused, 'connection refused: ICMP says that the server is unreachable');
      return diagnose(
        STREAM.connectUnanswered,
        `connection attempt: no answer to ${counted(event.syns, 'SYN')} in ${formatMicros(event.micros)}`,
      );
    case 'slow-connect':
      return diagnose(
        STREAM.slowConnect,
        `the connection took ${formatMicros(event.micros)} and ${counted(event.syns, 'SYN')} to open`,
      );
    case 'reset-ignored': {
      const why = event.why === 'went-on' ? 'the connection went on' : 'its sequence number is outside the window';
      return diagnose(STREAM.resetIgnored, `a reset from ${sender} ended nothing: ${why}`);
    }
    case 'unacknowledged': {
      const wait = `${event.acknowledgedAtLast ? 'acknowledged only' : 'still unacknowledged'} after ${formatMicros(event.micros)}`;
      return diagnose(
        STREAM.unacknowledged,
        `bytes from ${sender} were ${wait} and ${counted(event.resends, 'retransmission')}`,
      );
    }
    case 'read-twice':
      return diagnose(
        STREAM.clockStep,
        `a later part of this connection was already read from ${event.source}, whose clock is behind, so messages are counted twice; align the clocks with "editcap -t"`,
      );
    case 'clock-step':
      return diagnose(
        STREAM.clockStep,
        `time goes back by ${formatMicros(event.micros)}: a clock was set, or captures with different clocks were joined`,
      );
  }
}

function formatEnds([first, second]: Ends): string {
  return `${formatEndpoint(first)} ↔ ${formatEndpoint(second)}`;
}
