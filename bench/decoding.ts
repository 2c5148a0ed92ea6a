import { PROTOCOLS } from '../dissectors/registry.ts';
import { readMessages, writeCapture, writeManyKeys, writeMemcacheTwin } from './load.ts';
import { compare, GRIDTAP, generated, isInstalled, megabytes, millis, printTable, seconds, times } from './measure.ts';

const WORKLOAD_MESSAGES = 40_000;
const ROUNDS = { json: 3, summary: 12, tenfold: 120 } as const;
const RUNS = { short: 9, long: 3 } as const;
const TSHARK = ['tshark', '-n', '--disable-protocol', 'http', '-r'];
const COUNT_PACKETS =
  'let n = 0; require("pcap-parser").parse(process.argv[1]).on("packet", () => n++).on("end", () => console.log(n))';

interface Workload {
  readonly name: string;
  ours(rounds: number): string;
  twin(rounds: number): string;
}

async function workloads(): Promise<Workload[]> {
  return Promise.all(
    PROTOCOLS.toSorted((a, b) => a.name.localeCompare(b.name)).map(async ({ name, ports: [port = 0] }) => {
      const messages = (await readMessages(`bench/captures/${name}.pcap.gz`)).slice(0, WORKLOAD_MESSAGES);
      return {
        name,
        ours: (rounds) => generated(`${name}-${rounds}`, (path) => writeCapture(path, port, rounds, () => messages)),
        twin: (rounds) => generated(`${name}-${rounds}-memcache`, (path) => writeMemcacheTwin(path, rounds, messages)),
      };
    }),
  );
}

function needTshark(): void {
  if (!isInstalled('tshark'))
    throw new Error('this part of the benchmark runs beside tshark, which is not on the PATH');
}

export async function summary(): Promise<void> {
  needTshark();
  const rows = (await workloads()).map(({ name, ours, twin }) => {
    const file = ours(ROUNDS.summary);
    const { gridtap, tshark, floor } = compare(RUNS.short, {
      gridtap: [...GRIDTAP, 'decode', file],
      tshark: [...TSHARK, twin(ROUNDS.summary)],
      floor: [process.execPath, '-e', COUNT_PACKETS, file],
    });
    return [
      name,
      seconds(gridtap),
      seconds(tshark),
      times(tshark.seconds / gridtap.seconds),
      megabytes(gridtap),
      megabytes(tshark),
      seconds(floor),
    ];
  });
  printTable('Summary of 480,000 messages', [
    ['Protocol', 'gridtap', 'tshark', 'As fast', 'gridtap memory', 'tshark memory', 'pcap-parser, only counting'],
    ...rows,
  ]);
}

const TWIN_FIELDS = [
  'frame.number',
  'frame.time',
  'ip.src',
  'ip.dst',
  ...['opcode', 'key', 'status', 'opaque'].map((it) => `memcache.${it}`),
];

/** A part of the benchmark for one `--format`, beside the options with which tshark does the like. */
function format(title: string, name: string, rounds: number, tsharkOptions: readonly string[]): () => Promise<void> {
  return async () => {
    needTshark();
    const rows = (await workloads()).map(({ name: protocol, ours, twin }) => {
      const { gridtap, tshark } = compare(rounds === ROUNDS.json ? RUNS.short : RUNS.long, {
        gridtap: [...GRIDTAP, 'decode', '--format', name, ours(rounds)],
        tshark: [...TSHARK, twin(rounds), ...tsharkOptions],
      });
      return [protocol, seconds(gridtap), seconds(tshark), times(tshark.seconds / gridtap.seconds), megabytes(gridtap)];
    });
    const messages = (rounds * WORKLOAD_MESSAGES).toLocaleString('en');
    printTable(`${title} of ${messages} messages`, [
      ['Protocol', 'gridtap', 'tshark', 'As fast', 'gridtap memory'],
      ...rows,
    ]);
  };
}

export const json = format('JSON', 'json', ROUNDS.json, ['-T', 'ek', '-J', 'memcache']);
export const tree = format('Trees', 'tree', ROUNDS.json, ['-O', 'memcache']);
export const csv = format('CSV', 'csv', ROUNDS.summary, ['-T', 'fields', ...TWIN_FIELDS.flatMap((it) => ['-e', it])]);

export async function scale(): Promise<void> {
  const rows = (await workloads()).map(({ name, ours }) => {
    const { once, tenfold, stats } = compare(RUNS.long, {
      once: [...GRIDTAP, 'decode', ours(ROUNDS.summary)],
      tenfold: [...GRIDTAP, 'decode', ours(ROUNDS.tenfold)],
      stats: [...GRIDTAP, 'stats', ours(ROUNDS.tenfold)],
    });
    return [
      name,
      seconds(tenfold),
      times(tenfold.seconds / once.seconds),
      megabytes(tenfold),
      seconds(stats),
      times(stats.seconds / tenfold.seconds),
      megabytes(stats),
    ];
  });
  printTable('Ten times the input: 4.8 million messages', [
    ['Protocol', 'Summary', 'Of the time for a tenth', 'Memory', '`stats`', "Of the summary's time", 'Memory'],
    ...rows,
  ]);
}

/** What makes the report's tables grow. */
export async function variety(): Promise<void> {
  const short = await readMessages('samples/ignite-jdbc-types.pcap');
  const rounds = Math.round((ROUNDS.tenfold * WORKLOAD_MESSAGES) / short.length);
  const connections = (rounds * new Set(short.map(({ conn }) => conn)).size).toLocaleString('en');
  const files = {
    'KVAK, with a million distinct keys': generated('many-keys', writeManyKeys),
    [`JDBC, on ${connections} short connections`]: generated('many-connections', (path) =>
      writeCapture(path, 10800, rounds, () => short),
    ),
  };
  const rows = Object.entries(files).map(([name, file]) => {
    const { stats, decode } = compare(1, { stats: [...GRIDTAP, 'stats', file], decode: [...GRIDTAP, 'decode', file] });
    return [name, seconds(decode), megabytes(decode), seconds(stats), megabytes(stats)];
  });
  printTable('About 5 million messages with many keys or connections', [
    ['Traffic', 'Summary', 'Memory', '`stats`', 'Memory'],
    ...rows,
  ]);
}

export function startup(): void {
  const samples = ['hazelcast-map.pcap', 'ignite-objects.pcapng', 'juno-basic.pcap', 'kvak-basic.pcap'];
  const commands = Object.fromEntries(samples.map((sample) => [sample, [...GRIDTAP, 'decode', `samples/${sample}`]]));
  const { node, ...costs } = compare<string>(21, { node: [process.execPath, '-e', ''], ...commands });
  const bare = 1000 * (node?.seconds ?? 0);
  const rows = Object.entries(costs).map(([sample, cost]) => [
    sample,
    millis(1000 * cost.seconds),
    millis(bare),
    millis(1000 * cost.seconds - bare),
  ]);
  printTable('A small capture, start to exit', [['Capture', 'gridtap', 'Bare `node`', 'More'], ...rows]);
}
