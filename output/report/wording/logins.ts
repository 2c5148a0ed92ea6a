/** Clients that did not get in, or got in unsafely. */

import type { RefusedLogin } from '../../../analysis/findings/refused-login.ts';
import type { TlsFailed } from '../../../analysis/findings/tls-failed.ts';
import type { WrongProtocol } from '../../../analysis/findings/wrong-protocol.ts';
import { formatCount } from '../../../records/text/quantities.ts';
import { casesOf, clientsOf, firstTextOf, quoted, serversOf } from './phrases.ts';
import type { Wording } from './wording.ts';

const CHECK_PORT = "Check the port in the client's settings against the one on which the server takes clients.";
const CHECK_TLS = 'Turn TLS on at both ends or at neither.';

export const wrongProtocol: Wording<WrongProtocol> = {
  codes: ['wrong-protocol'],
  words({ figures, evidence }) {
    const [client, server] = [clientsOf(evidence), serversOf(evidence)];
    const times = evidence.count > 1 ? `, ${formatCount(evidence.count)} times` : '';
    const opening = `${client} reached ${server} with the wrong protocol${times}`;
    if (figures.sign !== 'silence') {
      const said = firstTextOf(evidence);
      if (figures.sign === 'greeting') return { text: `${opening}: ${said}`, next: CHECK_PORT };
      const text = `${opening}: the server expects TLS and answered with the alert ${said}, but the client speaks none`;
      return { text, next: CHECK_TLS };
    }
    const { protocol, spoken, wasRejected } = figures;
    if (spoken === undefined) {
      const text = `${server} ${wasRejected ? 'closed' : 'stayed silent on'} ${casesOf(evidence, 'connection')} of ${client} without answering the TLS hello, as a server without TLS does`;
      return { text, next: CHECK_TLS };
    }
    const isTls = protocol === 'tls';
    return {
      text: `${opening}: the client speaks ${isTls ? 'TLS' : protocol} and got no answer, but the server speaks ${isTls ? 'plain ' : ''}${spoken} to others`,
      next: isTls ? CHECK_TLS : CHECK_PORT,
    };
  },
};

const TLS_ADVICE: Readonly<Record<NonNullable<TlsFailed['reason']>, string>> = {
  version: 'The two ends have no TLS version in common. Compare the versions that each allows.',
  cipher: 'The two ends have no cipher in common, or the server wants a certificate from the client.',
  'no-certificate': 'The server wants a certificate from the client. Give the client a key store.',
  distrust:
    "The sender does not trust the other end's certificate. Check its trust store, and the certificate's dates and names.",
};

export const tlsFailed: Wording<TlsFailed> = {
  codes: ['tls-failed'],
  words({ figures: { alert, sender, reason }, evidence }) {
    const [client, server] = [clientsOf(evidence), serversOf(evidence)];
    const [from, to] = sender === 'server' ? [server, client] : [client, server];
    return {
      text: `TLS failed on ${casesOf(evidence, 'connection')}: the ${sender} ${from} sent the alert ${alert} to ${to}`,
      next: reason ? TLS_ADVICE[reason] : "Read the sender's log, with its TLS debugging turned on.",
    };
  },
};

export const refusedLogin: Wording<RefusedLogin> = {
  codes: ['refused-login'],
  words({ figures: { cluster, wasAcceptedLater }, evidence }) {
    const asked = cluster === undefined ? '' : ` to the cluster "${quoted(cluster)}"`;
    const after = wasAcceptedLater ? ' before it accepted one on the same connection' : '';
    return {
      text: `${serversOf(evidence)} refused ${casesOf(evidence, 'login')} of ${clientsOf(evidence)}${asked}${after}: ${quoted(firstTextOf(evidence))}`,
      next: "Check the client's credentials, cluster name and protocol version against the server's.",
    };
  },
  detail: ({ text }) => text && quoted(text),
};

export const clearTextCredentials: Wording = {
  codes: ['clear-text-credentials'],
  words: ({ evidence }) => ({
    text: `A password or key passed in clear text between ${clientsOf(evidence)} and ${serversOf(evidence)}, in ${casesOf(evidence, 'message')}`,
    next: 'Use TLS, and treat this capture as a secret.',
  }),
};
