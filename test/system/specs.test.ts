import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { launch, reportOf, scratchFile, scratchFolder, until } from '../support/cli.ts';
import { freePort, tapTo } from '../support/network.ts';

// Both are given each time, so the tap also has to tell them apart, away from their ports.
const SPECS = ['--spec', 'samples/mqtt.ksy', '--spec', 'samples/postgresql.ksy'];
const PASSWORD = 'throwaway-password';

/** PostgreSQL refuses to run as root. */
const idOfNobody = (flag) => Number(execFileSync('id', [flag, 'nobody']));
const USER = process.getuid() === 0 ? { uid: idOfNobody('-u'), gid: idOfNobody('-g') } : {};

async function startServer(command, args, readyText) {
  const child = spawn(command, args, { ...USER, env: {}, cwd: '/', stdio: ['ignore', 'ignore', 'pipe'] });
  const closed = once(child, 'close');
  onTestFinished(async () => {
    child.kill('SIGINT');
    await closed;
  });
  let log = '';
  child.stderr.on('data', (text) => {
    log += text;
  });
  await until(() => readyText.test(log) || child.exitCode !== null);
  expect(log).toMatch(readyText);
}

function serversFolder() {
  const folder = scratchFolder();
  if (USER.uid) chownSync(folder, USER.uid, USER.gid);
  return folder;
}

const ofKind = (records, kind) => records.filter((record) => record.kind === kind);

function expectAllPaired(records, protocol, oneWay) {
  expect(records.filter((it) => it.kind === 'notice' || it.diagnostics || it.protocol !== protocol)).toEqual([]);
  const asked = ofKind(records, 'request').filter(({ op }) => !oneWay.includes(op));
  expect(new Set(ofKind(records, 'response').map(({ request }) => request))).toEqual(new Set(asked.map(({ n }) => n)));
  expect(JSON.stringify(records)).not.toContain(PASSWORD);
}

test('every reply of PostgreSQL is paired, and its notifications are events', async () => {
  const [newest] = readdirSync('/usr/lib/postgresql').sort((a, b) => b - a);
  const tool = (name) => `/usr/lib/postgresql/${newest}/bin/${name}`;
  const [folder, port, recording] = [serversFolder(), await freePort(), scratchFile('postgresql.pcapng')];
  const [data, passwordFile] = [join(folder, 'data'), join(folder, 'password')];
  writeFileSync(passwordFile, PASSWORD);
  const setUp = ['-D', data, '-U', 'ada', '-A', 'scram-sha-256', '--pwfile', passwordFile, '-E', 'UTF8', '--no-sync'];
  execFileSync(tool('initdb'), setUp, { ...USER, env: {}, cwd: '/' });
  await startServer(tool('postgres'), ['-D', data, '-h', '127.0.0.1', '-p', `${port}`, '-k', ''], /ready to accept/);

  const tap = await tapTo(port, [...SPECS, '-w', recording]);
  const psql = (PGPASSWORD, ...commands) => {
    const server = `host=127.0.0.1 port=${tap.port} user=ada dbname=postgres`;
    return launch(tool('psql'), ['-X', server, ...commands.flatMap((sql) => ['-c', sql])], { env: { PGPASSWORD } });
  };
  const queries = [
    'create table cities (name text)',
    "insert into cities values ('Paris'), ('Lima'), (null)",
    'select * from cities',
    'select * from nowhere',
    'listen news',
    "notify news, 'hello'",
    'drop table if exists nowhere',
    'copy cities to stdout',
  ];
  expect(await psql(PASSWORD, ...queries).exited).toBe(0);
  expect(await psql('wrong', 'select 1').exited).toBe(2);
  await tap.stop();

  const records = tap.records();
  expectAllPaired(records, 'postgresql', ['password', 'terminate']);
  expect(ofKind(records, 'event')).toMatchObject([
    { op: 'notification', target: 'news', value: 'hello' },
    { op: 'notice', value: expect.stringContaining('nowhere') },
  ]);
  const select = records.find(({ value }) => value === queries[2]);
  const parts = records.filter(({ request }) => request === select.n);
  expect(parts.map(({ value }) => value)).toEqual([undefined, 'Paris', 'Lima', undefined, 'SELECT 3', undefined]);
  const { operations } = reportOf(recording, ...SPECS);
  const bytes = records.filter(({ op }) => op === 'query').reduce((sum, { size }) => sum + size, 0);
  expect(operations.find(({ op }) => op === 'query')).toMatchObject({ requests: 8, errors: 1, unanswered: 0, bytes });
  expect(operations.find(({ op }) => op === 'startup')).toMatchObject({ requests: 2, errors: 1, unanswered: 0 });
});

test('every reply of Mosquitto is paired, and its deliveries are events', async () => {
  const [settings, port] = [join(serversFolder(), 'mosquitto.conf'), await freePort()];
  writeFileSync(settings, `listener ${port} 127.0.0.1\nallow_anonymous true\n`);
  await startServer('/usr/sbin/mosquitto', ['-c', settings], /running/);

  // A rule makes the relay's thread decode too.
  const tap = await tapTo(port, [...SPECS, '--inject', 'delay 1ms if mqtt.type == 12']);
  const common = ['-h', '127.0.0.1', '-p', `${tap.port}`, '-V', '311', '-u', 'ada', '-P', PASSWORD, '-t', 'news'];
  const subscriber = launch('mosquitto_sub', [...common, '-q', '2', '-C', '3']);
  await until(() => tap.records().some(({ kind, op }) => kind === 'response' && op === 'subscribe'));
  const long = 'long '.repeat(100);
  for (const [qos, text] of ['first', 'second', long].entries())
    expect(await launch('mosquitto_pub', [...common, '-q', `${qos}`, '-m', text]).exited).toBe(0);
  expect(await subscriber.exited).toBe(0);
  await tap.stop();

  const records = tap.records();
  expectAllPaired(records, 'mqtt', ['publish', 'puback', 'pubcomp', 'disconnect']);
  expect(ofKind(records, 'event')).toMatchObject([
    { op: 'publish', target: 'news', value: 'first' },
    { op: 'publish_qos1', target: 'news', value: 'second' },
    { op: 'publish_qos2', target: 'news', value: long },
  ]);
});
