import { KeyLog } from '../capture/tls/key-log.ts';
import { parseKeystore } from '../dissectors/juno/keystore.ts';
import { PROTOCOLS } from '../dissectors/registry.ts';
import { limitsWith } from '../records/limits.ts';
import { findProtocol, type PipelineSettings } from '../records/streams/shared-state.ts';
import type { Options } from './api.ts';

export function settingsOf({
  protocol,
  limits = {},
  keystore,
  showSecrets,
  names,
  decoder,
  igniteVersion,
  replyTo,
  junoPayload,
}: Options): PipelineSettings {
  return {
    protocols: PROTOCOLS,
    forced: findProtocol(PROTOCOLS, protocol),
    limits: limitsWith(Object.entries(limits)),
    keystore: keystore === undefined ? undefined : parseKeystore(keystore),
    ...{ showSecrets, names, decoder, igniteVersion, replyTo, junoPayload },
  };
}

export function keyLogOf({ keylog = '' }: Options): KeyLog {
  const keyLog = new KeyLog();
  keyLog.add(keylog);
  return keyLog;
}
