import type { Role } from '../../dissectors/engine/frame.ts';
import { episodeOf, type Subject } from '../episode.ts';
import { Evidence } from './support/evidence.ts';
import { misconfiguredEnd } from './support/misconfigured.ts';
import { type Rule, SYMPTOMS } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';

export interface TlsFailed {
  readonly code: 'tls-failed';
  readonly alert: string;
  readonly sender: Role;
  readonly reason?: 'version' | 'cipher' | 'no-certificate' | 'distrust';
}

const REASONS: Readonly<Record<string, TlsFailed['reason']>> = {
  protocol_version: 'version',
  inappropriate_fallback: 'version',
  handshake_failure: 'cipher',
  insufficient_security: 'cipher',
  no_certificate: 'no-certificate',
  certificate_required: 'no-certificate',
  bad_certificate: 'distrust',
  unsupported_certificate: 'distrust',
  certificate_revoked: 'distrust',
  certificate_expired: 'distrust',
  certificate_unknown: 'distrust',
  bad_certificate_status_response: 'distrust',
  unknown_ca: 'distrust',
};

export function tlsFailed(traffic: TrafficState): Rule<TlsFailed> {
  const byAlert = traffic.groups((): { readonly alerts: Evidence; figures?: TlsFailed } => ({
    alerts: new Evidence(),
  }));
  const subjectOf = (alerts: Evidence, { alert, sender }: TlsFailed): Subject =>
    alert === 'certificate_expired' && sender === 'client' ? { server: alerts.onlyServer } : misconfiguredEnd(alerts);
  return {
    codes: ['tls-failed'],
    explainsAtServer: SYMPTOMS,
    notice(record) {
      const { transportEvent: event, connection, from: sender, at } = record;
      if (event?.topic !== 'tls-alert' || event.found === 'plain-client') return;
      const group = byAlert.of(`${sender} ${connection.server} ${event.name}`, at);
      group.figures ??= { code: 'tls-failed', alert: event.name, sender, reason: REASONS[event.name] };
      group.alerts.add(record, () => event.name).span.cover(connection.opened);
    },
    conclude: () =>
      byAlert
        .by(({ alerts }) => alerts.count)
        .flatMap(([{ alerts, figures }]) =>
          figures ? episodeOf(alerts, 'error', subjectOf(alerts, figures), figures) : [],
        ),
  };
}
