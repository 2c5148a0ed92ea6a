import type { Result } from '../../dissectors/engine/send.ts';
import { send as sendOrder } from '../../live/send/sender.ts';
import { stringify } from '../../output/text/json-values.ts';
import { printable } from '../../records/text/terminal-text.ts';
import {
  asksToPrint,
  type DecodingArguments,
  type FormatArguments,
  type ProbeArguments,
  type SendArguments,
  type UpstreamTlsArguments,
} from '../options/groups.ts';
import { readServer } from '../options/network.ts';
import { parseMillis } from '../options/quantities.ts';
import { setUp } from '../options/setup.ts';
import { Output } from '../printing/output.ts';
import { guardOutputs } from '../printing/output-guard.ts';
import { Printer } from '../printing/printer.ts';
import { say, warn } from '../printing/stderr.ts';
import { Run } from '../process/run.ts';

type Arguments = SendArguments &
  ProbeArguments &
  UpstreamTlsArguments &
  DecodingArguments &
  FormatArguments & { readonly address: string; readonly verb: string; readonly words?: readonly string[] };

const STATUS = { done: 0, missOrError: 1, noAnswer: 2 } as const;
/** Juno's field has 32 bits of seconds. */
const LONGEST_TTL_MS = 2 ** 31 * 1000;

export async function send(args: Arguments): Promise<number> {
  const setup = await setUp(args);
  const settings = readServer('send', args, setup.settings);
  const options = {
    ttl: args.ttl === undefined ? undefined : parseMillis('--ttl', args.ttl, LONGEST_TTL_MS),
    wait: args.wait === undefined ? undefined : parseMillis('--wait', args.wait, 2 ** 31 - settings.timeoutMs),
    create: args.create,
    'app-name': args['app-name'],
  };
  guardOutputs(args);
  const printer = asksToPrint(args) ? await Printer.open(args, setup.vocabulary) : undefined;
  const { protocol, result, exchange } = await sendOrder(
    { verb: args.verb, words: args.words ?? [], options },
    settings,
  );

  if (printer) await new Run(exchange, { ...setup, settings: { ...setup.settings, forced: protocol } }).into(printer);
  if (typeof result === 'string') {
    say(`gridtap: ${result}`);
    return STATUS.noAnswer;
  }
  const { op, status, error } = result.answer.message;
  if (status === 'error')
    say(`gridtap: ${op === 'Error' ? 'the request' : op} failed: ${error}${result.advice ? `; ${result.advice}` : ''}`);
  else if (!printer) await print(result);
  return status === 'ok' && !result.isMiss ? STATUS.done : STATUS.missOrError;
}

async function print({ answer, value, isMiss }: Result): Promise<void> {
  const { status, diagnostics = [] } = answer.message;
  for (const { text } of diagnostics) warn(text);
  if (status === 'miss' || (isMiss && value === undefined)) say('gridtap: not found');
  if (status === 'miss' || value === undefined) return;
  const output = new Output(undefined);
  const text = typeof value === 'string' ? value : stringify(value);
  output.write(`${output.isTerminal ? text.split('\n').map(printable).join('\n') : text}\n`);
  await output.end();
  output.throwIfFailed();
}
