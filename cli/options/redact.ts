import { Redactor } from '../../output/redact/redactor.ts';
import { readBytes } from '../inputs/text-file.ts';
import { UsageError } from '../usage-error.ts';
import type { DecodingArguments } from './groups.ts';

const PACKETS = 'packets cannot be redacted';
const REFUSED = [
  ['trees', '--trees', PACKETS],
  ['bytes', '-x', "a message's bytes cannot be redacted"],
  ['write', '-w', PACKETS],
  ['record', '--record', PACKETS],
  ['show-secrets', '--show-secrets', 'it shows what --redact is to hide'],
] as const;

type Arguments = DecodingArguments & { readonly [Name in (typeof REFUSED)[number][0]]?: unknown };

export function redactorFor(args: Arguments): Redactor {
  if (!args.redact) throw new UsageError('--redact-key needs --redact');
  for (const [name, option, reason] of REFUSED)
    if (args[name] !== undefined && args[name] !== false)
      throw new UsageError(`${option} cannot go with --redact: ${reason}`);
  const path = args['redact-key'];
  return new Redactor(path === undefined ? undefined : readBytes(path));
}
