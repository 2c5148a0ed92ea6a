import type { Result } from '../../dissectors/engine/send.ts';
import { LONGEST_TTL_MS, outcomeOf } from '../../library/work/sending.ts';
import { send as sendOrder } from '../../live/send/sender.ts';
import { stringify } from '../../output/text/json-values.ts';
import { parseMillis } from '../../records/text/parse-quantities.ts';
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
import { setUp } from '../options/setup.ts';
import { Output, print } from '../printing/output.ts';
import { guardOutputs } from '../printing/output-guard.ts';
import { Printer } from '../printing/printer.ts';
import { say, warn } from '../printing/stderr.ts';
import { Run } from '../process/run.ts';

type Arguments = SendArguments &
  ProbeArguments &
  UpstreamTlsArguments &
  DecodingArguments &
  FormatArguments & { readonly address: string; readonly verb: string; readonly words?: readonly string[] };

const STATUS = { ok: 0, miss: 1, error: 1, 'no-answer': 2 } as const;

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
  const { outcome, error } = outcomeOf(result);
  if (error !== undefined) say(`gridtap: ${error}`);
  else if (!printer && typeof result !== 'string') await printResult(result);
  return STATUS[outcome];
}

async function printResult({ answer, value, isMiss }: Result): Promise<void> {
  const { status, diagnostics = [] } = answer.message;
  for (const { text } of diagnostics) warn(text);
  if (status === 'miss' || (isMiss && value === undefined)) say('gridtap: not found');
  if (status === 'miss' || value === undefined) return;
  const output = new Output(undefined);
  const text = typeof value === 'string' ? value : stringify(value);
  await print(() => `${output.isTerminal ? text.split('\n').map(printable).join('\n') : text}\n`, output);
}
