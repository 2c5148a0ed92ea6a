import type { Side, TransportEvent } from '../stream.ts';

/** RFC 8446 and RFC 5246. */
const NAMES: Readonly<Record<number, string>> = {
  10: 'unexpected_message',
  20: 'bad_record_mac',
  21: 'decryption_failed',
  22: 'record_overflow',
  30: 'decompression_failure',
  40: 'handshake_failure',
  41: 'no_certificate',
  42: 'bad_certificate',
  43: 'unsupported_certificate',
  44: 'certificate_revoked',
  45: 'certificate_expired',
  46: 'certificate_unknown',
  47: 'illegal_parameter',
  48: 'unknown_ca',
  49: 'access_denied',
  50: 'decode_error',
  51: 'decrypt_error',
  70: 'protocol_version',
  71: 'insufficient_security',
  80: 'internal_error',
  86: 'inappropriate_fallback',
  100: 'no_renegotiation',
  109: 'missing_extension',
  110: 'unsupported_extension',
  112: 'unrecognized_name',
  113: 'bad_certificate_status_response',
  115: 'unknown_psk_identity',
  116: 'certificate_required',
  120: 'no_application_protocol',
};
/** close_notify and user_canceled are how a connection ends normally. */
const FAREWELLS: readonly number[] = [0, 90];

type Alert = Extract<TransportEvent, { topic: 'tls-alert' }>;

/** `content` is the alert's level and description. Undefined if it says nothing of note. */
export function readAlert(from: Side, content: Buffer, found: Alert['found']): Alert | undefined {
  const code = content[1];
  if (code === undefined || FAREWELLS.includes(code)) return undefined;
  return { topic: 'tls-alert', from, name: NAMES[code] ?? `number ${code}`, found };
}
