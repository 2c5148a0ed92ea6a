import { isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { causeOf, errorCode } from '../capture-error.ts';
import { unmapped } from '../network/address.ts';
import type { ConnectFailure, Endpoint } from '../stream.ts';
import { connectTcp, type Destination } from './connect-tcp.ts';

/** Certificates and keys are PEM text. */
export interface UpstreamTls {
  readonly ca?: string;
  readonly name?: string;
  readonly cert?: string;
  readonly key?: string;
  readonly insecure?: boolean;
}

/** One end of a connection. `stream` is `tcp` itself, or TLS over it. */
export interface Link {
  readonly tcp: Socket;
  readonly stream: Socket;
}

const UNTRUSTED = /SELF_SIGNED|UNABLE_TO_(?:VERIFY|GET_ISSUER)/;

const CONNECT_FAILURES: Readonly<Record<string, ConnectFailure>> = {
  ECONNREFUSED: 'refused',
  EHOSTUNREACH: 'unreachable',
  ENETUNREACH: 'unreachable',
  ETIMEDOUT: 'unanswered',
};

/** Its message is the cause in plain words. It has `how` if it was TCP that failed. */
export class DialError extends Error {
  constructor(
    message: string,
    readonly how?: ConnectFailure,
  ) {
    super(message);
  }
}

/** Connects to a server, or fails with a `DialError`. */
export function dial(
  server: Destination,
  tls: UpstreamTls | undefined,
  timeoutMs: number,
  signal: AbortSignal,
): Promise<Link> {
  return new Promise((resolve, reject) => {
    let secure: Socket | undefined;
    const settle = (): void => {
      clearTimeout(timer);
      signal.removeEventListener('abort', abort);
      secure?.off('error', failed).off('end', hungUp);
    };
    const succeed = (link: Link): void => {
      settle();
      resolve(link);
    };
    const fail = (why: string, how?: ConnectFailure): void => {
      settle();
      cancel();
      secure?.destroy();
      reject(new DialError(why, how));
    };
    const abort = (): void => fail('stopped');
    const failed = (error: Error): void => fail(explainTlsFailure(error));
    const hungUp = (): void => fail('it closed the connection during the TLS handshake; does it speak TLS?');
    const cancel = connectTcp(server, (outcome) => {
      if ('error' in outcome) return fail(causeOf(outcome.error), CONNECT_FAILURES[errorCode(outcome.error) ?? '']);
      const { tcp } = outcome;
      if (!tls) return succeed({ tcp, stream: tcp });
      const { ca, cert, key, insecure, name = server.address } = tls;
      const servername = isIP(name) ? undefined : name;
      const options = { socket: tcp, host: name, servername, ca, cert, key, rejectUnauthorized: !insecure };
      const stream: Socket = connectTls(options, () => succeed({ tcp, stream }));
      // Whoever gets the link hears its errors from then on; none may be left without a listener.
      secure = stream
        .on('error', () => {})
        .on('error', failed)
        .on('end', hungUp);
    });
    const timer = setTimeout(
      () =>
        fail(
          `no ${secure ? 'TLS handshake' : 'connection'} within ${timeoutMs / 1000} s`,
          secure ? undefined : 'unanswered',
        ),
      timeoutMs,
    );
    signal.addEventListener('abort', abort);
  });
}

function explainTlsFailure(error: Error): string {
  const code = errorCode(error) ?? '';
  if (UNTRUSTED.test(code))
    return `its certificate is not trusted (${error.message}); give its authority with --upstream-ca, or use --upstream-insecure`;
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID')
    return `its certificate is for another name (${causeOf(error).trim()}); give that with --upstream-name`;
  const isPlain = code === 'ECONNRESET' || /WRONG_VERSION|PACKET_LENGTH/.test(code);
  return `the TLS handshake failed: ${causeOf(error)}${isPlain ? '; does it speak TLS?' : ''}`;
}

/** Without the zone of a link-local address. */
const plain = (address: string): string => unmapped(address).replace(/%.*/, '');

export function peerOf({ remoteAddress = '0.0.0.0', remotePort = 0 }: Socket): Endpoint {
  return { address: plain(remoteAddress), port: remotePort };
}

export function localOf({ localAddress = '0.0.0.0', localPort = 0 }: Socket): Endpoint {
  return { address: plain(localAddress), port: localPort };
}
