import { Monitor } from '../../analysis/watch/monitor.ts';
import { stringify } from '../../output/text/json-values.ts';
import { findingEvent } from '../../output/watch/finding-events.ts';
import { openSource } from '../inputs/open-source.ts';
import { resolveInput } from '../inputs/resolve-input.ts';
import type { DecodingArguments, InputArguments } from '../options/groups.ts';
import { setUp } from '../options/setup.ts';
import { warn } from '../printing/stderr.ts';
import { Run } from '../process/run.ts';

export async function watch(args: InputArguments & DecodingArguments): Promise<number> {
  const input = resolveInput(args);
  const setup = await setUp(args, input.limits);
  const source = await openSource(args, input, warn);
  const monitor = new Monitor(input.limits);
  monitor.add({
    opened: (open, now) => process.stdout.write(`${stringify(findingEvent('opened', open, now))}\n`),
    closed: (open, now) => process.stdout.write(`${stringify(findingEvent('closed', open, now))}\n`),
  });
  const run = new Run(source, setup);
  await run.into(monitor);
  run.sayWhatIsMissing();
  return run.exitStatus(false);
}
