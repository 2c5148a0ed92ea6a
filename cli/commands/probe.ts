import type { ProbeFact } from '../../dissectors/engine/probe.ts';
import { probeServer } from '../../live/prober.ts';
import { formatMicros } from '../../records/text/quantities.ts';
import { printable } from '../../records/text/terminal-text.ts';
import type { DecodingArguments, FormatArguments, ProbeArguments, UpstreamTlsArguments } from '../options/groups.ts';
import { readServer } from '../options/network.ts';
import { setUp } from '../options/setup.ts';
import { guardOutputs } from '../printing/output-guard.ts';
import { Printer } from '../printing/printer.ts';
import { say } from '../printing/stderr.ts';
import { Run } from '../process/run.ts';

type Arguments = ProbeArguments &
  UpstreamTlsArguments &
  DecodingArguments &
  FormatArguments & { readonly address: string };

export async function probe(args: Arguments): Promise<number> {
  const setup = await setUp(args);
  const settings = readServer('probe', args, setup.settings);
  guardOutputs(args);
  const printer = await Printer.open(args, setup.vocabulary);
  const { protocol, facts, roundTripsUs, exchange } = await probeServer(settings);

  const all: ProbeFact[] = [...facts, ['round trip', describeRoundTrips(roundTripsUs)]];
  const width = Math.max(...all.map(([name]) => name.length));
  const verdict = [
    `${exchange.name} speaks ${protocol.name}`,
    ...all.map(([name, value]) => `  ${name.padEnd(width)}  ${printable(value)}`),
  ];
  const isForPeople = !args.field && (args.format === undefined || args.format === 'summary' || args.format === 'tree');
  if (isForPeople) printer.output.write(`${verdict.join('\n')}\n\n`);
  else say(verdict.join('\n'));

  const run = new Run(exchange, { ...setup, settings: { ...setup.settings, forced: protocol } });
  await run.into(printer);
  return run.exitStatus(args.strict);
}

function describeRoundTrips(micros: readonly number[]): string {
  const [least, most] = [Math.min(...micros), Math.max(...micros)].map(formatMicros);
  return micros.length === 1 ? `${least}` : `${least} to ${most}, over ${micros.length} connections`;
}
