import { parseKeystore } from '../dissectors/juno/keystore.ts';
import { PROTOCOLS } from '../dissectors/registry.ts';
import { Redactor } from '../output/redact/redactor.ts';
import { compileFilter, type Filter } from '../records/filter/filter.ts';
import { warnOfUnknownOperation } from '../records/filter/reach.ts';
import { Vocabulary } from '../records/filter/vocabulary.ts';
import { limitsWith } from '../records/limits.ts';
import { findProtocol, type PipelineSettings } from '../records/streams/shared-state.ts';
import { GridtapError, type Options } from './api.ts';

export function settingsOf(
  { protocol, limits = {}, keystore, showSecrets, names, decoder, igniteVersion, replyTo, junoPayload }: Options,
  redactor: Redactor | undefined,
): PipelineSettings {
  return {
    protocols: PROTOCOLS,
    forced: findProtocol(PROTOCOLS, protocol),
    limits: limitsWith(Object.entries(limits)),
    keystore: keystore === undefined ? undefined : parseKeystore(keystore),
    renameClient: redactor?.declared,
    ...{ showSecrets, names, decoder, igniteVersion, replyTo, junoPayload },
  };
}

/** Each has other pseudonyms unless `redactKey` is given, so a call makes only one. */
export function redactorOf(
  options: Options & { readonly write?: string; readonly record?: string },
): Redactor | undefined {
  const { redact, redactKey } = options;
  if (!redact && redactKey !== undefined) throw new GridtapError('"redactKey" needs "redact"');
  if (!redact) return undefined;
  for (const name of ['showSecrets', 'write', 'record'] as const)
    if (options[name]) throw new GridtapError(`"${name}" cannot go with "redact", since it gives the data away`);
  if (redactKey !== undefined && typeof redactKey !== 'string' && !(redactKey instanceof Uint8Array))
    throw new GridtapError('"redactKey" must be a string or a Uint8Array');
  return new Redactor(redactKey);
}

export function warnerOf(options: Options): (text: string) => void {
  return (text) => options.onWarning?.(text);
}

export function filterOf(options: Options): Filter {
  const expression = options.filter ?? '';
  const filter = compileFilter(expression, new Vocabulary(PROTOCOLS));
  warnOfUnknownOperation(expression, PROTOCOLS, warnerOf(options));
  return filter;
}
