import yargs from 'yargs';
import { print } from '../printing/output.ts';

/** `command` is for the script's note on how to install it. */
function scriptOf(command: string): string {
  let script = '';
  yargs()
    .scriptName('gridtap')
    .completion(command, false)
    .parseSync([command], {}, (_error, _args, output) => {
      script = output;
    });
  // Fish would offer no files, and would leave out the word being completed while it is empty.
  return script
    .replace('complete -f ', 'complete ')
    .replace('(commandline -o)[2..-1]', '(commandline -opc) (commandline -ct)');
}

/** yargs knows the shell only from the environment, both now and when it is asked for candidates. */
function scriptFor(shell: string): string {
  process.env.SHELL = shell;
  delete process.env.ZSH_NAME;
  return scriptOf(`completion ${shell}`).replace('gridtap --get-yargs-completions', `env SHELL=${shell} $&`);
}

export async function completion({ shell }: { readonly shell?: string | undefined }): Promise<number> {
  await print(() => `${shell === undefined ? scriptOf('completion') : scriptFor(shell)}\n`);
  return 0;
}
