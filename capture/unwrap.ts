import { PreambleGate } from './preamble/preamble-gate.ts';
import type { StreamSink } from './stream.ts';
import type { KeyLog } from './tls/key-log.ts';
import type { SecretWait } from './tls/secret-wait.ts';
import { TlsGate } from './tls/tls-gate.ts';

/**
 * Takes off what stands between TCP and a protocol: a proxy's preamble, then TLS as far as the key log allows.
 * Without `wait`, a secret that is missing when it is needed is missing for good.
 */
export function unwrapping(sink: StreamSink, keyLog: KeyLog, wait?: SecretWait): StreamSink {
  return {
    open: (opening, at) =>
      new PreambleGate(new TlsGate(sink.open(opening, at), opening.fromStart, keyLog, wait), opening.fromStart),
  };
}
