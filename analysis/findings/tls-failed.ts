import { EvidenceGroups } from './support/groups.ts';
import { type Rule, SYMPTOMS } from './support/rule.ts';

const ADVICE: readonly (readonly [RegExp, string])[] = [
  [
    /protocol_version|inappropriate_fallback/,
    'The two ends have no TLS version in common. Compare the versions that each allows.',
  ],
  [
    /handshake_failure|insufficient_security/,
    'The two ends have no cipher in common, or the server wants a certificate from the client.',
  ],
  [/certificate_required/, 'The server wants a certificate from the client. Give the client a key store.'],
  [
    /certificate|unknown_ca/,
    "The sender does not trust the other end's certificate. Check its trust store, and the certificate's dates and names.",
  ],
];

export function tlsFailed(): Rule {
  const byAlert = new EvidenceGroups();
  return {
    codes: ['tls-failed'],
    explainsAtServer: SYMPTOMS,
    notice(record) {
      const { transportEvent: event, connection, from } = record;
      if (event?.topic !== 'tls-alert' || event.found === 'plain-client') return;
      byAlert
        .of(`${from} ${connection.server} ${event.name}`)
        .add(record, () => event.name)
        .span.cover(connection.opened);
    },
    conclude: () =>
      byAlert.largestFirst.flatMap(([alerts, identity]) => {
        const { server, client, first: name } = alerts;
        const [sender, receiver] = identity?.startsWith('server')
          ? [`server ${server}`, client]
          : [`client ${client}`, server];
        return alerts.conclude(
          'error',
          `TLS failed on ${alerts.counted('connection')}: the ${sender} sent the alert ${name} to ${receiver}`,
          ADVICE.find(([pattern]) => pattern.test(name))?.[1] ??
            "Read the sender's log, with its TLS debugging turned on.",
        );
      }),
  };
}
