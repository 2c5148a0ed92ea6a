import yargs, { type Argv } from 'yargs';
import { VERBS } from '../dissectors/engine/send.ts';
import manifest from '../package.json' with { type: 'json' };
import { readAhead } from './inputs/resolve-input.ts';
import { isCompleting, prepare, tidy } from './options/arguments.ts';
import { candidatesFor } from './options/candidates.ts';
import {
  asksToPrint,
  BARE_BYTES,
  DECODING,
  DISPLAY,
  DURATION,
  EXTRACT,
  FAIL_ON,
  FILTER,
  FORCE,
  FORM,
  FORMAT,
  INPUT,
  LISTING,
  METRICS,
  PROBE,
  RECORD,
  REDACT,
  REPORT,
  SEND,
  TAP,
  UPSTREAM_TLS,
  VERDICTS,
} from './options/groups.ts';
import { adoptTsharkOptions } from './options/tshark.ts';
import { closeHungUpTerminalsAtExit } from './process/hung-up-terminal.ts';
import { UsageError } from './usage-error.ts';

const READING = { ...INPUT, ...FILTER, ...REDACT, ...DECODING, ...BARE_BYTES };
const FILES = { type: 'string', array: true, describe: 'pcap or pcapng files, gzipped or not; - for stdin' } as const;

const INTRODUCTION = `gridtap shows what clients and servers of Ignite, Hazelcast, JunoDB and KVAK say to each other.
With no command it opens the terminal UI; in a pipe, it decodes.`;
const SEND_WORDS =
  'TARGET, KEY and VALUE, as far as the verb has them. A key or value is a string unless it begins int:, long:, double:, bool:, uuid:, json:, hex: or string:';
const EXIT_STATUSES =
  'Exit status: 0 done; 1 verify found an error, --fail-on a finding, --strict met a malformed message or a doubt, or send a miss or an error; 2 wrong usage, unusable input or no answer.';

async function decode(args: Parameters<typeof import('./commands/decode.ts').decode>[0]): Promise<number> {
  const input = readAhead(args);
  return (await import('./commands/decode.ts')).decode(args, input);
}

async function stats(args: Parameters<typeof import('./commands/stats.ts').stats>[0]): Promise<number> {
  const input = readAhead(args);
  return (await import('./commands/stats.ts')).stats(args, input);
}

/** The commands. Each loads its code only when it runs, and gives its exit status to `finish`. */
export function program(argv: readonly string[], finish: (status: number) => void): Argv {
  closeHungUpTerminalsAtExit();
  // yargs lays out the help on every run, and wrapping its lines is the slow part.
  const mayAskForHelp = argv.some((argument) => /^(?:-\w*h|-*help)/.test(argument));
  let help = 'gridtap --help';
  return (
    yargs(prepare(argv))
      .scriptName('gridtap')
      .parserConfiguration({
        'camel-case-expansion': false,
        'dot-notation': false,
        'greedy-arrays': false,
        'parse-positional-numbers': false,
      })
      .middleware(({ _: [command] }) => {
        if (command) help = `gridtap ${command} --help`;
      }, true)
      // A line that is being completed is not whole yet, and a complaint would be written over it.
      .middleware(isCompleting(argv) ? [] : [tidy, adoptTsharkOptions], true)
      .command(
        ['view [files..]', '$0'],
        'Browse a capture in the terminal UI',
        (it) =>
          it
            .usage(`\n${INTRODUCTION}`)
            .positional('files', FILES)
            .options({ ...READING, ...FORMAT, ...EXTRACT, ...FORCE })
            .example('gridtap incident.pcap', 'Browse a capture')
            .example("ssh db 'tcpdump -U -w - port 5701' | gridtap -", 'Watch a remote server')
            .example('gridtap stats incident.pcap', 'What is slow, hot and broken')
            .example('gridtap tap --listen 10801 --to db:10800', 'Watch a client, without root')
            .example('gridtap verify protocol.md', "Check a document's hex samples"),
        async (args) => {
          const implied = args._[0] !== 'view';
          const printing = asksToPrint(args) || args.write !== undefined || args.trees;
          if (printing && !implied) throw new UsageError('view takes no output options; use decode');
          if (implied && (printing || args.r || !process.stdout.isTTY)) finish(await decode(args));
          else finish(await (await import('./commands/view.ts')).view(args));
        },
      )
      .command(
        'decode [files..]',
        'Print the records of a capture',
        (it) =>
          it
            .positional('files', FILES)
            .options({ ...READING, ...FORMAT, ...FORCE })
            .options(EXTRACT)
            .example('gridtap decode a.pcap -Y "latency > 5ms"', 'Slow replies')
            .example('gridtap decode a.pcap --format tree -Y "n == 7"', 'Every field of one message')
            .example('gridtap decode a.pcap --format json | jq .fields', 'For scripts')
            .example('gridtap decode a.pcap --format csv -e op -e key', 'Chosen columns'),
        async (args) => finish(await decode(args)),
      )
      .command(
        'stats [files..]',
        'Say what is slow, hot and broken',
        (it) =>
          it
            .positional('files', FILES)
            .options({ ...READING, ...REPORT, ...FORCE })
            .example('gridtap stats a.pcap --html report.html', 'A page for the ticket')
            .example('gridtap stats a.pcap -Y "target == carts" --all', 'Every table, for one cache'),
        async (args) => finish(await stats(args)),
      )
      .command(
        'diff <before> <after>',
        'Say what changed between two captures',
        (it) =>
          it
            .positional('before', { type: 'string', demandOption: true, describe: 'A capture from when all was well' })
            .positional('after', { type: 'string', demandOption: true, describe: 'The capture to judge against it' })
            .options({ keylog: INPUT.keylog, ...FILTER, ...REDACT, ...DECODING, ...REPORT, ...FORCE })
            .example('gridtap diff monday.pcap today.pcap', 'It was fine on Monday')
            .example('gridtap diff a.pcap b.pcap -Y "target == carts" --html diff.html', 'A page about one cache'),
        async (args) => finish(await (await import('./commands/diff.ts')).diff(args)),
      )
      .command(
        'watch [files..]',
        'Tell of incidents while they last',
        (it) =>
          it
            .positional('files', FILES)
            .options({ ...INPUT, ...FILTER, ...REDACT, ...DISPLAY, ...DECODING })
            .options({ ...FAIL_ON, ...TAP, ...UPSTREAM_TLS })
            .options({ ...METRICS, ...RECORD })
            .hide('raw')
            .example('gridtap watch -i any -f "tcp port 5701"', 'A screen like top'),
        async (args) => finish(await (await import('./commands/watch.ts')).watch(args)),
      )
      .command(
        'tap',
        'Relay TCP connections to a server, and decode them',
        (it) =>
          it
            .options({ ...TAP, ...UPSTREAM_TLS, ...DURATION, ...FILTER, ...REDACT, ...FORMAT, ...FAIL_ON, ...DECODING })
            .demandOption(['listen', 'to'])
            .example('gridtap tap --listen 10801 --to db:10800', 'Then point the client at port 10801')
            .example('gridtap tap --listen 0 --to db:5701 -w run.pcapng', 'Record as well')
            .example('gridtap tap --listen 5801 --to db:5701 --follow-cluster', 'Keep a default client on the tap')
            .example("gridtap tap ... --inject 'delay 2s 10% if op == Map.Get'", 'Make some gets slow'),
        async (args) => finish(await (await import('./commands/tap.ts')).tap(args)),
      )
      .command(
        'probe <address>',
        'Ask one server which protocol and versions it speaks',
        (it) =>
          it
            .positional('address', { type: 'string', demandOption: true, describe: 'HOST:PORT' })
            .options({ ...PROBE, ...UPSTREAM_TLS, ...FORMAT, ...FORCE })
            .options({ protocol: DECODING.protocol, 'show-secrets': DECODING['show-secrets'] })
            .alias('upstream-tls', 'tls')
            .example('gridtap probe db:10800', 'Try each protocol')
            .example('gridtap probe db:5701 --cluster prod --format tree', 'Show the exchange in full'),
        async (args) => finish(await (await import('./commands/probe.ts')).probe(args)),
      )
      .command(
        'send <address> <verb> [words..]',
        'Do one operation on a server',
        (it) =>
          it
            .positional('address', { type: 'string', demandOption: true, describe: 'HOST:PORT' })
            .positional('verb', { type: 'string', demandOption: true, describe: Object.keys(VERBS).join(', ') })
            .positional('words', { type: 'string', array: true, describe: SEND_WORDS })
            .options({ ...SEND, ...PROBE, ...UPSTREAM_TLS, ...FORMAT, ...FORCE })
            .options({ protocol: DECODING.protocol, 'show-secrets': DECODING['show-secrets'], limit: DECODING.limit })
            .alias('upstream-tls', 'tls')
            .example('gridtap send db:5701 get orders long:42', 'Status 1 for a miss or an error, 2 for no answer')
            .example('gridtap send db:10800 put carts ada full --ttl 90s', 'An entry that expires'),
        async (args) => finish(await (await import('./commands/send.ts')).send(args)),
      )
      .command(
        'hex [text..]',
        'Decode pasted hex: plain, a dump, or an array from source code',
        (it) =>
          it
            .positional('text', {
              type: 'string',
              array: true,
              describe: 'The hex, or a file that holds it; stdin if left out',
            })
            .options({ ...FILTER, ...FORMAT, ...FORCE, ...DECODING, ...BARE_BYTES, ...FORM })
            .example('xxd message.bin | gridtap hex', 'Any kind of dump')
            .example('gridtap hex --reply-to CACHE_GET < reply.txt', 'An Ignite reply alone'),
        async (args) => finish(await (await import('./commands/hex.ts')).hex(args)),
      )
      .command(
        'verify <documents..>',
        'Check the hex samples in documents and source files',
        (it) =>
          it
            .positional('documents', {
              type: 'string',
              array: true,
              demandOption: true,
              describe: 'Files; - for stdin',
            })
            .options({ ...LISTING, ...VERDICTS, ...DECODING, ...FORM })
            .example('gridtap verify docs/*.md', 'Status 1 if a sample is wrong'),
        async (args) => finish(await (await import('./commands/verify.ts')).verify(args)),
      )
      .command(
        'fields [pattern]',
        'List field names and diagnostic codes',
        (it) =>
          it
            .positional('pattern', {
              type: 'string',
              describe: 'Part of a name or description; * matches any text',
            })
            .options({ ...LISTING, spec: DECODING.spec, 'spec-path': DECODING['spec-path'] })
            .example('gridtap fields juno.meta', "Juno's metadata"),
        async (args) => finish(await (await import('./commands/fields.ts')).fields(args)),
      )
      .command(
        'wireshark-plugin',
        'Print the plugin that shows our fields in Wireshark',
        (it) =>
          it
            .option('install', { type: 'boolean', describe: "Write it to Wireshark's folder for personal plugins" })
            .example('gridtap wireshark-plugin --install', 'Once, and after an upgrade')
            .example('gridtap decode a.pcap -w b.pcapng --trees', 'Then open b.pcapng in Wireshark'),
        async (args) => finish(await (await import('./commands/wireshark-plugin.ts')).wiresharkPlugin(args)),
      )
      .command('licenses', 'Print the licences of gridtap and of all that it includes', {}, async () =>
        finish(await (await import('./commands/licenses.ts')).licenses()),
      )
      .command(
        'completion [shell]',
        'Print a completion script for bash, zsh or fish',
        (it) =>
          it
            .positional('shell', {
              type: 'string',
              choices: ['bash', 'zsh', 'fish'],
              describe: 'By default, that of $SHELL',
            })
            .example('gridtap completion bash >> ~/.bashrc', 'Install it for bash')
            .example('gridtap completion zsh >> ~/.zshrc', 'For zsh, after compinit')
            .example('gridtap completion fish > ~/.config/fish/completions/gridtap.fish', 'For fish'),
        async (args) => finish(await (await import('./commands/completion.ts')).completion(args)),
      )
      // yargs takes no function for the candidates without a command of its own, which gets a name that nobody can type.
      .completion('\0', false, candidatesFor(argv))
      .version(manifest.version)
      .alias('help', 'h')
      .epilogue(EXIT_STATUSES)
      .locale('en')
      .wrap(mayAskForHelp ? Math.min(120, process.stdout.columns || 120) : null)
      .strict()
      .exitProcess(false)
      .fail((message, error) => {
        throw error && error.name !== 'YError'
          ? error
          : new UsageError(`${message.replace(/\n\s*/g, ' ')}; see ${help}`);
      })
  );
}
