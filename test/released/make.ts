/** Puts questions to a release's build, and stores its answers and recordings: see README.md. */
import { once } from 'node:events';
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import { jsonLines, launch, removeLeftovers } from '../support/cli.ts';
import { conversationOf } from '../support/decode.ts';
import { kvak } from '../support/messages.ts';
import { closeSockets, dial, listening, serve } from '../support/network.ts';
import { answerTo } from './answers.ts';
import { libraryAnswers } from './library-calls.ts';
import { SERVER, startMock } from './mock.ts';

const [release, checkout] = process.argv.slice(2);
const folder = `test/released/${release}`;
const dist = resolve(checkout, 'dist');
const start = (args) => launch(process.execPath, [`${dist}/gridtap.cjs`, ...args]);
const server = await startMock();

async function run(args) {
  const running = start(args.map((word) => (word === SERVER ? server : word)));
  running.child.stdin.end();
  return { status: await running.exited, stdout: running.stdout, stderr: running.stderr };
}

const commands = [];
async function ask(name, form, ...args) {
  const answer = await answerTo({ form, args }, run);
  commands.push({ name, form, args, ...answer });
  return answer.output;
}

rmSync(folder, { recursive: true, force: true });
mkdirSync(folder);

// Names. What the release's help does not have is not asked for below.
const help = await ask('commands', 'help', '--help');
const flags = {};
for (const [, command] of /^Commands:.*?\n\n/ms.exec(help)[0].matchAll(/^ {2}gridtap (?!completion)(\w+)/gm))
  flags[command] = await ask(`flags of ${command}`, 'help', command, '--help');
const names = jsonLines(await ask('fields', 'fields', 'fields', '--format', 'json'));

// Values, from each of the release's own samples. This checkout has the same files.
const OPTIONS = {
  'juno-encrypted.pcap': ['--keystore', 'samples/juno-encrypted.keystore.toml'],
  'juno-tls.pcapng': ['--keylog', 'samples/juno-tls.keylog'],
  'memcached.pcap': ['--spec', 'samples/memcached.ksy'],
};
const FIRST = ['-c', '250'];
const JSON_FORMAT = ['--format', 'json'];
for (const sample of readdirSync(`${checkout}/samples`).filter((name) => name.includes('.pcap'))) {
  const input = [`samples/${sample}`, ...(OPTIONS[sample] ?? [])];
  await ask(`records of ${sample}`, 'json', 'decode', ...input, ...JSON_FORMAT, ...FIRST);
  await ask(`report on ${sample}`, 'report', 'stats', ...input, ...JSON_FORMAT);
}

async function askForExports(name, path) {
  await ask(`CSV of ${name}`, 'csv', 'decode', path, '--format', 'csv');
  await ask(`Parquet of ${name}`, 'parquet', 'decode', path, '--format', 'parquet');
}

const OF_EACH_PROTOCOL = {
  hazelcast: 'hazelcast-map.pcap',
  'hazelcast-member': 'hazelcast-member-midstream.pcap',
  ignite: 'ignite-sql.pcap',
  'ignite-jdbc': 'ignite-jdbc-types.pcap',
  ignite3: 'ignite3-tables.pcap',
  juno: 'juno-basic.pcap',
  kvak: 'kvak-basic.pcap',
};
for (const [protocol, sample] of Object.entries(OF_EACH_PROTOCOL)) {
  const path = `samples/${sample}`;
  const isOwn = ({ name, type }) => type === 'field' && name.startsWith(`${protocol}.`);
  if (!names.some(isOwn)) continue;
  // Every member and field that has a value somewhere in the sample.
  const all = names.filter((it) => it.type === 'member' || isOwn(it)).map(({ name }) => name);
  const columns = (chosen) => chosen.flatMap((name) => ['-e', name]);
  const rows = (await run(['decode', path, ...columns(all)])).stdout.split('\n').map((line) => line.split('\t'));
  const used = all.filter((_, column) => rows.some((row) => row[column]));
  await ask(`-e on ${sample}`, 'columns', 'decode', path, ...columns(used));
  await ask(`ranges of ${sample}`, 'json', 'decode', path, ...JSON_FORMAT, '--ranges', '-c', '20');
  await askForExports(sample, path);
}

for (const filter of [
  'status == error || latency > 5ms',
  'op in {Map.Get, Map.Put} && !(key contains "an")',
  'key matches "^[A-F]" && hazelcast.threadId',
])
  await ask(`the filter ${filter}`, 'columns', 'decode', 'samples/hazelcast-map.pcap', '-Y', filter, '-e', 'n');
await ask('verify', 'json', 'verify', 'samples/protocol-notes.md', ...JSON_FORMAT);
await ask('hex', 'json', 'hex', kvak.add(2, 'greeting', 'hello').toString('hex'), ...JSON_FORMAT);

// Exit statuses.
const KVAK = 'samples/kvak-basic.pcap';
for (const args of [
  ['--version'],
  ['decode', 'samples/missing.pcap'],
  ['decode', 'samples/memcached.ksy'],
  ['decode', 'samples/juno-tls.pcapng'],
  ['decode', KVAK, '--no-such-flag'],
  ['decode', KVAK, '--protocol', 'none'],
  ['decode', KVAK, '-Y', 'op =='],
  ['decode', KVAK, '-Y', 'op == Get && n > 9999'],
  ['decode', KVAK, '-e', 'kvak.none'],
  ['decode', KVAK, '--strict'],
  ['decode', 'samples/kvak-non-ascii-key.pcap', '--strict'],
  ['stats', 'samples/missing.pcap'],
  ['hex', 'xyz'],
  ['verify', 'samples/missing.md'],
  ['tap', '--listen', '0'],
  ['probe', SERVER, '--protocol', 'kvak'],
  ['probe', 'no-port'],
])
  await ask(`status of ${args.join(' ')}`, 'status', ...args);
if (flags.send)
  for (const words of ['get greeting', 'get nothing', 'put greeting hello', 'fetch greeting'])
    await ask(`send ${words}`, 'text', 'send', SERVER, ...words.split(' '), '--protocol', 'kvak');

// What users stored.
async function askAbout(file) {
  await ask(`the stored ${file}`, 'recording', 'decode', `${folder}/${file}`, ...JSON_FORMAT, '--strict');
  await ask(`report on the stored ${file}`, 'report', 'stats', `${folder}/${file}`, ...JSON_FORMAT);
}

/** The client waits for a reply to each request, or for the end of its connection. */
async function record(file, to, requests, ...options) {
  const tap = await listening(start(['tap', '--listen', '0', '--to', to, '-w', `${folder}/${file}`, ...options]));
  const client = dial(tap.port);
  for (const request of requests) {
    client.write(request);
    await once(client, 'data').catch(() => {});
  }
  if (!client.destroyed) await once(client.end(), 'close');
  await tap.stop();
  await askAbout(file);
}

const CALLS = [kvak.add(1, 'greeting', 'hello world'), kvak.get(2, 'greeting'), kvak.get(3, 'a'), kvak.get(4, 'b')];
for (const file of ['tap.pcap', 'tap.pcapng']) await record(file, server, CALLS);
await askForExports('the stored tap.pcap', `${folder}/tap.pcap`);
if (flags.tap.includes('--inject')) {
  const rules = ['delay 5ms if key == greeting', 'error if key == a', 'reset if key == b'];
  await record('faults.pcapng', server, CALLS, ...rules.flatMap((rule) => ['--inject', rule]));
  await askForExports('the stored faults.pcapng', `${folder}/faults.pcapng`);
  // A real login, whose reply has an address for the tap to rewrite.
  const [login, reply] = await conversationOf('samples/hazelcast-map.pcap');
  const member = await serve((socket) =>
    socket.on('data', () => socket.write(reply.bytes)).on('end', () => socket.end()),
  );
  await record('rewritten.pcapng', `127.0.0.1:${member}`, [login.bytes], '--follow-cluster');
}
if (flags.decode.includes('--write'))
  for (const [file, from, filter] of [
    ['extract-hazelcast.pcapng', 'samples/hazelcast-sql.pcap', 'op == SQL.Fetch || status == error'],
    ['extract-ignite.pcapng', 'samples/ignite-objects.pcapng', 'op == CACHE_GET'],
    ['extract-midstream.pcapng', 'samples/juno-midstream.pcap', 'status == error'],
    ['extract-faults.pcapng', `${folder}/faults.pcapng`, 'key == a'],
  ]) {
    await run(['decode', from, '-Y', filter, '-w', `${folder}/${file}`]);
    await askAbout(file);
  }

const answers = { commands, library: await libraryAnswers(dist) };
writeFileSync(`${folder}/answers.json.gz`, gzipSync(JSON.stringify(answers), { level: 9 }));
closeSockets();
removeLeftovers();
