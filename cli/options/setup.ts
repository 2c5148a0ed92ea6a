import { SettingError } from '../../dissectors/engine/settings.ts';
import type { CompiledSpec } from '../../dissectors/kaitai/ksy.ts';
import { protocolsWith } from '../../dissectors/registry.ts';
import type { Redactor } from '../../output/redact/redactor.ts';
import { checkedFilter } from '../../records/filter/checked-filter.ts';
import type { Filter } from '../../records/filter/filter.ts';
import { warnOfUnknownOperation } from '../../records/filter/reach.ts';
import { Vocabulary } from '../../records/filter/vocabulary.ts';
import { loadDecoder } from '../../records/load-decoder.ts';
import { findProtocol, type PipelineSettings } from '../../records/streams/shared-state.ts';
import { parseMillis } from '../../records/text/parse-quantities.ts';
import { warn } from '../printing/stderr.ts';
import { parseLimits } from './limits.ts';
import '../../verify/problems.ts';
import { readText } from '../inputs/text-file.ts';
import { UsageError } from '../usage-error.ts';
import type { DecodingArguments, InputArguments } from './groups.ts';

/** What the decoding options come to. */
export interface Setup {
  readonly settings: PipelineSettings;
  readonly vocabulary: Vocabulary;
  readonly expression: string;
  readonly filter: Filter;
  readonly specs: readonly CompiledSpec[];
  /** With `--redact`. */
  readonly redactor?: Redactor | undefined;
  /** When a live run is to end. */
  readonly durationMs?: number | undefined;
}

export async function setUp(
  args: DecodingArguments & Pick<InputArguments, 'keylog'>,
  limits = parseLimits(args.limit),
): Promise<Setup> {
  const redactor =
    args.redact || args['redact-key'] !== undefined ? (await import('./redact.ts')).redactorFor(args) : undefined;
  const own = args.spec ? await (await import('../inputs/load-spec.ts')).loadSpecs(args.spec, args['spec-path']) : [];
  const protocols = protocolsWith(own.map(({ protocol }) => protocol));
  const settings: PipelineSettings = {
    limits,
    protocols,
    forced: findProtocol(protocols, args.protocol),
    showSecrets: args['show-secrets'],
    keystore: args.keystore === undefined ? undefined : await loadKeystore(args.keystore),
    names: args.names === undefined ? undefined : readLines(args.names),
    decoder: args.decoder === undefined ? undefined : loadDecoder(args.decoder),
    junoPayload: args['juno-payload'],
    igniteVersion: args['ignite-version'],
    replyTo: args['reply-to'],
    renameClient: redactor?.declared,
  };
  // A setting that a protocol refuses is better refused now than at its first message.
  if (settings.igniteVersion ?? settings.replyTo) for (const protocol of protocols) protocol.dissector(settings);
  const vocabulary = new Vocabulary(protocols);
  const expression = args.filter ?? '';
  const specs = own.map(({ compiled }) => compiled);
  const durationMs = args.duration === undefined ? undefined : parseMillis('--duration', args.duration);
  const filter = checkedFilter(expression, vocabulary);
  warnOfUnknownOperation(expression, protocols, warn);
  const lessons = args.learn && (await (await import('../inputs/learn.ts')).learn(args.learn, args.keylog, settings));
  return { settings: { ...settings, lessons }, vocabulary, expression, filter, specs, redactor, durationMs };
}

function readLines(path: string): string[] {
  return readText(path)
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);
}

async function loadKeystore(path: string): Promise<Buffer[]> {
  const { parseKeystore } = await import('../../dissectors/juno/keystore.ts');
  try {
    return parseKeystore(readText(path));
  } catch (error) {
    throw error instanceof SettingError ? new UsageError(`${path} is not a Juno keystore: ${error.message}`) : error;
  }
}
