import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Collector } from '../../analysis/collector.ts';
import { startTap } from '../../dist/index.js';
import { analyze, compare, watch } from '../../library/index.ts';
import { Redactor } from '../../output/redact/redactor.ts';
import { redactAnalysis } from '../../output/redact/report.ts';
import { reportOf } from '../../output/report/report.ts';
import { DEFAULT_LIMITS } from '../../records/limits.ts';
import { gridtap, jsonLines, recordsOf, scratchFile, start, until } from '../support/cli.ts';
import { all, conversationOf, runCapture } from '../support/decode.ts';
import { leaksIn, outputOf, reportsOf } from '../support/redaction.ts';

const redactKey = 'a key for the pseudonyms of this test';
const redactor = new Redactor(redactKey);
const CAPTURES = ['samples', 'test/analysis/captures'].flatMap((folder) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => /\.pcap(?:ng)?(?:\.gz)?$/.test(name))
    .map((name) => `${folder}/${name}`),
);
const KEYS_AS_TARGETS = readFileSync('samples/memcached.ksy', 'utf8').replace(/^( +)key: /m, '$1target: ');
const HOLDING_DATA = ['error', 'statement', 'text', 'next', 'detail', 'filter', 'errors', 'statements'];

const membersIn = (data) =>
  Object.entries(data ?? {}).flatMap(([name, it]) => [
    [name, it],
    ...(typeof it === 'object' && name !== 'key' ? membersIn(it) : []),
  ]);
const keysIn = (data) => membersIn(data).flatMap(([name, it]) => (name === 'key' && it !== undefined ? [it] : []));
const withoutData = (report) =>
  JSON.stringify(
    report,
    (name, it) => (name === 'key' || (HOLDING_DATA.includes(name) && typeof it !== 'number') ? undefined : it),
    1,
  );

/** The analysis of a capture, with its keys, and those texts of its keys, values and errors that cannot be there by chance. */
async function read(file) {
  const collector = new Collector(DEFAULT_LIMITS);
  const [keys, texts] = [new Map(), new Set()];
  const record = (one) => {
    collector.record(one);
    for (const { key, keyType } of [one, ...(one.items ?? [])])
      if (key !== undefined) keys.set(JSON.stringify([key, keyType]), [key, keyType]);
    const { key, value, error, errorType, statement } = one.message;
    // A statement keeps its shape.
    for (const text of [key, statement === undefined && value, error !== errorType && error])
      if (typeof text === 'string' && text.length > 5 && texts.size < 300) texts.add(text.slice(0, 200));
  };
  const census = await runCapture(file, { record, connectionEnded: (it) => collector.connectionEnded(it) });
  return { analysis: collector.analyse(census), keys: [...keys.values()], texts: [...texts] };
}

test.each(CAPTURES)('the redacted report on %s differs only in data', async (file) => {
  const { analysis, keys, texts } = await read(file);
  const [plain, redacted] = [reportOf(analysis), reportOf(analysis, redactor)];
  expect(withoutData(redacted)).toBe(withoutData(plain));
  const failures = ({ errors }) => errors.reduce((sum, { count }) => sum + count, 0);
  expect(failures(redacted)).toBe(failures(plain));

  const pseudonyms = new Set(keys.map(([key, type]) => redactor.key(key, type)));
  expect(keysIn(redacted).filter((key) => !pseudonyms.has(key))).toEqual([]);
  expect(keysIn(redacted.findings).length).toBe(keysIn(plain.findings).length);
  for (const { filter, text } of redacted.findings) {
    expect(filter).toMatch(/^(?:n|conn) (?:== \d+|in \{[\d, ]+\})$/);
    expect(text).not.toMatch(/undefined|NaN/);
  }
  // A value may also be the name of a target or a client, or one of the report's own words.
  const names = withoutData(plain) + JSON.stringify([plain.findings.map(({ next }) => next), Object.keys(plain)]);
  const data = texts.filter((text) => leaksIn(names, [text]).length === 0);
  expect(leaksIn(JSON.stringify(redacted), data)).toEqual([]);
});

test('what a new finding or table holds is withheld until it is declared', async () => {
  const { analysis } = await read('samples/ignite-deadlock.pcap');
  const extra = { quote: 'zqmark', quotes: ['zqmark'], entry: { zqmark: 1 }, call: { argument: 'zqmark' } };
  const [{ cause }] = analysis.incidents;
  Object.assign(analysis, extra);
  Object.assign(cause.figures, extra);
  Object.assign(cause.evidence.examples[0], { note: extra });
  expect(JSON.stringify(analysis.incidents[0].cause.figures)).toContain('zqmark');
  expect(JSON.stringify(redactAnalysis(analysis, redactor))).not.toContain('zqmark');
});

describe.each(['samples/juno-basic.pcap', 'samples/kvak-basic.pcap', 'samples/hazelcast-map.pcap'])('%s', (file) => {
  const longKeys = async () =>
    keysIn(await analyze(file)).filter((key) => typeof key === 'string' && /\W|[A-Z]/.test(key) && key.length > 4);

  test('no command shows its keys', async () => {
    const keys = await longKeys();
    expect(leaksIn(outputOf(['stats', file, '--all']), keys)).not.toEqual([]);
    for (const command of reportsOf(file)) expect(leaksIn(outputOf([...command, '--redact']), keys)).toEqual([]);
  });

  test('nor does the library', async () => {
    const options = { redact: true, redactKey };
    const results = [await analyze(file, options), await all(watch(file, options))];
    for (const result of results) expect(keysIn(result)).toContain(results[0].hotKeys[0].key);
    expect(leaksIn(JSON.stringify([results, await compare(file, file, options)]), await longKeys())).toEqual([]);
  });
});

test('watch tells the same findings, with pseudonyms', async () => {
  const file = 'samples/ignite-deadlock.pcap';
  const [plain, redacted] = [await all(watch(file)), await all(watch(file, { redact: true }))];
  expect(plain.map(({ finding }) => finding?.code)).toContain('deadlock');
  expect(withoutData(redacted)).toBe(withoutData(plain));
  for (const key of keysIn(redacted)) expect(key).toMatch(/^key-[\da-f]+$/);
});

test("a description's targets have the pseudonyms of its records", () => {
  const input = ['samples/memcached.pcap', '--spec', scratchFile('memcached.ksy', KEYS_AS_TARGETS)];
  const flags = ['--redact', '--redact-key', scratchFile('key', redactKey)];
  const targets = (rows) => [...new Set(rows.flatMap(({ target }) => target ?? []))].sort();
  const [plain, hidden] = [targets(recordsOf(...input)), targets(recordsOf(...input, ...flags))];
  expect(plain.length).toBeGreaterThan(1);
  expect(hidden.filter((name) => plain.includes(name))).toEqual([]);
  expect(targets(JSON.parse(outputOf(['stats', ...input, ...flags, '--format', 'json'])).targets)).toEqual(hidden);
  const events = jsonLines(gridtap(['watch', ...input, ...flags, '--format', 'json']).stdout);
  expect(targets(events.flatMap((event) => event.targets ?? []))).toEqual(hidden);
});

test('the page does not repeat the display filter', () => {
  const command = ['stats', 'samples/hazelcast-map.pcap', '-Y', 'key == France', '--html', '-'];
  expect(outputOf(command)).toContain('key == France');
  expect(outputOf([...command, '--redact'])).not.toContain('France');
});

describe('a tap that delays one key', () => {
  const RULE = 'delay 1ms if key == France';

  async function silentServer() {
    const server = createServer((socket) => socket.on('error', () => {}).resume()).listen(0, '127.0.0.1');
    await once(server, 'listening');
    onTestFinished(() => server.close());
    return `127.0.0.1:${server.address().port}`;
  }

  async function sendRequests(port) {
    const sent = (await conversationOf('samples/hazelcast-map.pcap')).filter(({ side }) => side === 0);
    const client = connect(Number(port), '127.0.0.1').on('error', () => {});
    client.end(
      Buffer.concat([Buffer.from(sent[0].bytes.includes('CP2') ? '' : 'CP2'), ...sent.map(({ bytes }) => bytes)]),
    );
    await once(client.resume(), 'close');
  }

  test.each([false, true])('has it in report() unless redact is set (%s)', async (redact) => {
    const tap = await startTap({ to: await silentServer(), inject: [RULE], redact });
    onTestFinished(() => tap.close());
    await sendRequests(tap.address.port);
    const report = await tap.report();
    expect(report.findings.map(({ code }) => code)).toContain('injected');
    expect(JSON.stringify(report).includes('France')).toBe(!redact);
  });

  test.each([
    ['tap', 'injected'],
    ['watch', 'requests'],
  ])('%s --redact never names it', async (command, word) => {
    const tap = start([command, '--listen', '0', '--to', await silentServer(), '--inject', RULE, '--redact']);
    const port = () => /127\.0\.0\.1:(\d+)/.exec(tap.stderr)?.[1];
    await until(port, () => tap.stderr);
    await sendRequests(port());
    await tap.stop();
    expect(tap.stdout + tap.stderr).toContain(word);
    expect(leaksIn(tap.stdout + tap.stderr, ['France'])).toEqual([]);
  });
});
