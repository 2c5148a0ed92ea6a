import type { Tap } from '../../capture/tap/tap.ts';
import { describeFault } from '../../records/record-fault.ts';
import type { Output } from '../printing/output.ts';
import { warn } from '../printing/stderr.ts';
import { UsageError } from '../usage-error.ts';

export const TERMINAL_GONE = 'the terminal has hung up';

/** A tap outlives its output. `lost` names what it wrote there. */
export function goOnWithout(output: Output, lost: string, relay: Tap, hasControl: boolean): void {
  if (output.failure) warn(`${output.failure}. No more ${lost} are written, and the relay goes on`);
  else if (hasControl && !output.isTerminal) warn('the output is closed. The relay and its control go on');
  else relay.stopWhenUnused(output.isTerminal ? TERMINAL_GONE : 'the output is closed');
}

/** Runs `watch`, which shows a tap's traffic, so that neither a hang-up nor a fault in it ends the relay. */
export async function keepRelaying<Result>(tap: Tap, watch: () => Promise<Result>): Promise<Result> {
  // Node.js undoes what nohup does to the signal, so it is known by its other trait: no output is on a terminal.
  const hasTerminal = process.stdout.isTTY || process.stderr.isTTY;
  const sayHungUp = firstOnly(warn);
  process.on('SIGHUP', () => {
    if (hasTerminal) tap.stopWhenUnused(TERMINAL_GONE);
    else sayHungUp('SIGHUP is ignored, and the relay goes on; SIGINT or SIGTERM ends it');
  });
  const sayFault = firstOnly((error: unknown) =>
    warn(`${describeFault('showing the traffic', error)}. The relay goes on`),
  );
  process.setUncaughtExceptionCaptureCallback(sayFault);
  try {
    return await watch();
  } catch (error) {
    if (error instanceof UsageError || !tap.isRelaying) throw error;
    // First, since a script may send one as soon as it reads the warning.
    for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => tap.stop());
    warn(`${describeFault('decoding', error)}. Nothing more is decoded, and the relay goes on`);
    await tap.relayUnread(warn);
    throw error;
  } finally {
    process.setUncaughtExceptionCaptureCallback(null);
  }
}

function firstOnly<Argument>(action: (argument: Argument) => void): (argument: Argument) => void {
  let isDone = false;
  return (argument) => {
    if (!isDone) action(argument);
    isDone = true;
  };
}
