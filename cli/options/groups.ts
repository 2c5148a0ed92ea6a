/** Option groups that several commands share. Arguments keep their dashed names. */

import type { InferredOptionTypes, Options } from 'yargs';

const text = (group: string, describe: string) => ({ group, describe, type: 'string', requiresArg: true }) as const;
const flag = (group: string, describe: string) => ({ group, describe, type: 'boolean' }) as const;
const list = (group: string, describe: string) => ({ ...text(group, describe), array: true }) as const;

export const DURATION = {
  duration: text('Input:', 'End a live run after this time, such as 30s or 2h'),
} satisfies Record<string, Options>;

export const FAIL_ON = {
  'fail-on': {
    ...text('Output:', 'Exit with status 1 if there was a finding this grave, or graver'),
    choices: ['warning', 'error'] as const,
  },
} satisfies Record<string, Options>;

export const RECORD = {
  record: text('Recording:', 'Save the packets of each warning or error in this directory'),
  'record-limit': text('Recording:', 'Size of all recordings together, such as 500MB; 1GB by default'),
} satisfies Record<string, Options>;

export const INPUT = {
  r: list('Input:', 'Read this file, as in tshark'),
  n: flag('Input:', 'Accepted as in tshark; names are never resolved'),
  interface: { ...text('Input:', 'Capture live from this interface, through tcpdump or dumpcap'), alias: 'i' },
  'capture-filter': { ...text('Input:', 'Capture filter for -i, such as "tcp port 5701"'), alias: 'f' },
  raw: flag('Input:', 'The files hold the bare bytes of messages, with no packet headers'),
  keylog: text('Input:', 'NSS key log that decrypts TLS'),
  ...DURATION,
} satisfies Record<string, Options>;

export const BARE_BYTES = {
  from: { ...text('Bare bytes:', 'Who sent them, instead of detecting it'), choices: ['client', 'server'] as const },
  'reply-to': text('Bare bytes:', 'Ignite operation that replies answer when their request is missing'),
} satisfies Record<string, Options>;

export const FORM = {
  as: {
    ...text('Bare bytes:', 'What they are, instead of inferring it'),
    choices: ['message', 'value', 'frames'] as const,
  },
} satisfies Record<string, Options>;

export const VERDICTS = {
  strict: flag('Output:', 'Also fail on a warning, and on a document with no checked sample'),
} satisfies Record<string, Options>;

export const DECODING = {
  protocol: text(
    'Decoding:',
    'Skip detection: ignite, ignite-jdbc, ignite3, hazelcast, hazelcast-member, juno or kvak',
  ),
  spec: list('Decoding:', 'Kaitai Struct description (.ksy) of a protocol of your own'),
  'spec-path': list('Decoding:', "Folder in which to look for a description's absolute imports"),
  decoder: text('Decoding:', 'JavaScript module that reads keys and values of your own formats'),
  keystore: text('Decoding:', "Juno's keystore.toml, to decrypt values"),
  learn: list('Decoding:', 'Take names and schemas from this capture too; may be repeated'),
  names: text('Decoding:', 'Ignite cache, type and field names, one a line, to resolve hashes'),
  'ignite-version': text('Decoding:', 'Ignite protocol version where the handshake is missing'),
  'juno-payload': {
    ...text('Decoding:', 'Whether Juno values begin with a type byte, instead of inferring it'),
    choices: ['typed', 'untyped'] as const,
  },
  'show-secrets': flag('Decoding:', 'Do not mask passwords, tokens and keys'),
  limit: list('Decoding:', 'Change a limit, as NAME=N; "--limit help" lists them'),
} satisfies Record<string, Options>;

export const REDACT = {
  redact: flag('Output:', "Leave out users' data: keys become pseudonyms, and values show only type and size"),
  'redact-key': text('Output:', 'File with a secret that keeps the pseudonyms the same from run to run'),
} satisfies Record<string, Options>;

export const FILTER = {
  filter: { ...text('Output:', 'Display filter, such as "status == error || latency > 5ms"'), alias: 'Y' },
} satisfies Record<string, Options>;

export const FORMAT = {
  format: {
    ...text('Output:', 'How records are written'),
    choices: ['summary', 'tree', 'json', 'csv', 'parquet'] as const,
  },
  field: { ...list('Output:', 'Print this field as a column; may be repeated'), alias: 'e' },
  ranges: flag('Output:', "Add each field's byte range to JSON"),
  framing: flag('Output:', "Show the headers of Hazelcast's frames in the tree"),
  bytes: { ...flag('Output:', "Print each message's bytes too"), alias: 'x' },
  time: { ...text('Output:', 'Show times as utc, local, relative, delta, epoch, utc-date or local-date'), alias: 't' },
  V: flag('Output:', 'As in tshark: --format tree'),
  T: text('Output:', 'As in tshark: fields, json or text'),
  count: { ...text('Output:', 'Stop after so many records'), alias: 'c' },
  output: { ...text('Output:', 'Write to this file instead of stdout'), alias: 'o' },
  strict: flag('Output:', 'Exit with status 1 if a message is malformed'),
} satisfies Record<string, Options>;

export const EXTRACT = {
  write: { ...text('Output:', "Also save the matching exchanges' packets to this pcapng file"), alias: 'w' },
  trees: flag('Output:', "With -w, add each message's tree, for the plugin of wireshark-plugin"),
} satisfies Record<string, Options>;

export const FORCE = {
  force: flag('Output:', 'Overwrite an output file even if it holds a capture'),
} satisfies Record<string, Options>;

const TEXT_OR_JSON = { ...text('Output:', 'How the result is written'), choices: ['text', 'json'] as const };

export const REPORT = {
  format: TEXT_OR_JSON,
  html: text('Output:', 'Also write the report to this file, as one self-contained page'),
  all: flag('Output:', 'Print every table, instead of one screen'),
  top: text('Output:', 'Rows in each table'),
  strict: FORMAT.strict,
  ...FAIL_ON,
} satisfies Record<string, Options>;

export const METRICS = {
  metrics: text('Output:', 'Serve /metrics for Prometheus on [HOST:]PORT; 127.0.0.1 by default'),
} satisfies Record<string, Options>;

export const DISPLAY = {
  format: { ...TEXT_OR_JSON, describe: 'Print lines of text or JSON, even on a terminal' },
  every: text('Output:', 'Length of an interval, in whole seconds; by default 10s'),
} satisfies Record<string, Options>;

export const LISTING = { format: TEXT_OR_JSON } satisfies Record<string, Options>;

export const UPSTREAM_TLS = {
  'upstream-tls': flag('TLS:', 'Speak TLS to the server, and verify its certificate'),
  'upstream-ca': text('TLS:', "PEM file of the authorities to trust, instead of Node's"),
  'upstream-name': text('TLS:', "Name to expect in the server's certificate, instead of its host"),
  'upstream-cert': text('TLS:', 'PEM certificate to present to the server'),
  'upstream-key': text('TLS:', 'PEM key of that certificate'),
  'upstream-insecure': flag('TLS:', "Do not verify the server's certificate"),
} satisfies Record<string, Options>;

export const TAP = {
  listen: list('Tap:', '[HOST:]PORT to listen on; 127.0.0.1 by default; port 0 picks a free port'),
  to: list('Tap:', 'HOST:PORT of the server; repeat --listen and --to for a cluster'),
  'follow-cluster': flag('Tap:', 'Also listen for each server that is advertised, and send clients there'),
  advertise: text('Tap:', 'Host that --follow-cluster gives to clients, instead of the address that they came to'),
  inject: list(
    'Tap:',
    "A fault: 'ACTION [once | N%] [if FILTER]', with delay TIME, drop, error, reset, split N or truncate N",
  ),
  control: text('Tap:', '[HOST:]PORT on which a test can change rules and ask for records, over HTTP'),
  seed: text('Tap:', 'Number that repeats the choices of rules with a percentage'),
  write: { ...text('Tap:', 'Record to this file: pcapng, or classic pcap for a .pcap name'), alias: 'w' },
  force: flag('Tap:', 'Overwrite the recording if it exists, and an output file that holds a capture'),
  'tls-cert': text('TLS:', 'Speak TLS to clients, with this PEM certificate'),
  'tls-key': text('TLS:', 'PEM key of that certificate'),
} satisfies Record<string, Options>;

export const PROBE = {
  timeout: text('Server:', 'How long to wait for each answer, such as 500ms; 3s by default'),
  cluster: text('Server:', 'Hazelcast cluster name, "dev" by default, or $GRIDTAP_CLUSTER'),
  user: text('Server:', 'Ignite or Hazelcast user, or $GRIDTAP_USER'),
  password: text('Server:', 'Password of that user, or $GRIDTAP_PASSWORD'),
  'api-key': text('Server:', 'KVAK API key, or $GRIDTAP_API_KEY'),
} satisfies Record<string, Options>;

export const SEND = {
  ttl: text('Operation:', 'Lifetime of the entry, such as 90s or 2h'),
  create: flag('Operation:', 'Create the Ignite cache if it is missing'),
  wait: text('Operation:', 'How long offer waits for room, and poll for an item'),
  'app-name': text('Operation:', 'Application name in a Juno request; "gridtap" by default'),
} satisfies Record<string, Options>;

// biome-ignore format: a list of words
const GROUPS = [INPUT, BARE_BYTES, FORM, DECODING, REDACT, FILTER, FORMAT, EXTRACT, REPORT, RECORD, METRICS, DISPLAY, UPSTREAM_TLS, TAP, PROBE, SEND];

/** All options that take a value, by their long and their short names. */
export const VALUE_OPTIONS: ReadonlyMap<string, { readonly alias?: string; readonly array?: boolean }> = new Map(
  GROUPS.flatMap((group) => Object.entries<{ type: string; alias?: string; array?: boolean }>(group))
    .filter(([, { type }]) => type === 'string')
    .flatMap(([name, option]) => [name, option.alias ?? name].map((known) => [known, option] as const)),
);

/** Any output option means that records are to be printed, even on a terminal. */
export function asksToPrint(args: FormatArguments): boolean {
  return Object.keys(FORMAT).some((option) => args[option as keyof FormatArguments] !== undefined);
}

type Given<Group extends Record<string, Options>> = Readonly<Partial<InferredOptionTypes<Group>>>;

export type InputArguments = Given<typeof INPUT & typeof BARE_BYTES> & { readonly files?: readonly string[] };
export type DecodingArguments = Given<
  typeof DECODING & typeof REDACT & typeof BARE_BYTES & typeof FILTER & typeof DURATION
>;
export type RecordArguments = Given<typeof RECORD>;
export type FailArguments = Given<typeof FAIL_ON>;
export type FormatArguments = Given<typeof FORMAT & typeof FORCE & Pick<typeof DECODING, 'show-secrets'>>;
export type MetricsArguments = Given<typeof METRICS>;
export type ExtractArguments = Given<typeof EXTRACT>;
export type ReportArguments = Given<typeof REPORT & typeof FORCE>;
export type DisplayArguments = Given<typeof DISPLAY>;
export type ListingArguments = Given<typeof LISTING>;
export type UpstreamTlsArguments = Given<typeof UPSTREAM_TLS>;
export type TapArguments = Given<typeof TAP>;
export type ProbeArguments = Given<typeof PROBE>;
export type SendArguments = Given<typeof SEND>;
