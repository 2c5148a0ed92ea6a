import { CaptureError } from '../capture/capture-error.ts';
import { SettingError } from '../dissectors/engine/settings.ts';
import { FilterError } from '../records/filter/filter-error.ts';
import { loadEagerly } from '../records/lazy-import.ts';
import { say } from './printing/stderr.ts';
import { program } from './program.ts';
import { UsageError } from './usage-error.ts';

const WRONG_USAGE = 2;
const INTERNAL_FAULT = 70;

function statusOf(error: unknown): number {
  return [UsageError, CaptureError, SettingError, FilterError].some((type) => error instanceof type)
    ? WRONG_USAGE
    : INTERNAL_FAULT;
}

function fail(error: unknown): void {
  process.exitCode = statusOf(error);
  if (process.exitCode === WRONG_USAGE) say(`gridtap: ${(error as Error).message}`);
  else if (process.env.GRIDTAP_DEBUG && error instanceof Error) say(`${error.stack}`);
  else say(`gridtap: internal fault, please report it (GRIDTAP_DEBUG=1 shows where): ${error}`);
}

// With nowhere to say that stderr is closed, the results still matter.
process.stderr.on('error', () => {});
process.on('uncaughtException', (error) => {
  // Said last, when the terminal UI has given the screen back.
  process.once('exit', () => fail(error));
  process.exit(statusOf(error));
});

async function main(): Promise<void> {
  await program(process.argv.slice(2), (status) => {
    process.exitCode = status;
  })
    .middleware(({ listen }) => {
      // A tap's clients may take every descriptor, and then no package can be opened.
      if (listen !== undefined) loadEagerly();
    })
    .parseAsync();
}

main().catch(fail);
