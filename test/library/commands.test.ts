import { createReadStream, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { createServer as createTlsServer } from 'node:tls';
import { describe, expect, test } from 'vitest';
import { analyze, compare, decodeCapture, GridtapError, send, startTap, verify, watch } from '../../library/index.ts';
import { SERVER_IDENTITY } from '../support/certificates.ts';
import {
  ENV,
  gridtap,
  gridtapInThreadAsync,
  jsonLines,
  launch,
  reportOf,
  scratchFile,
  scratchFolder,
} from '../support/cli.ts';
import { all } from '../support/decode.ts';
import { kvak } from '../support/messages.ts';
import { freePort, listen, serve } from '../support/network.ts';

const MAP = 'samples/hazelcast-map.pcap';
const FROZEN = 'samples/hazelcast-frozen.pcap.gz';
const NOTES = 'samples/protocol-notes.md';
const printed = (...args) => jsonLines(gridtap([...args, '--format', 'json']).stdout);

function listener() {
  const warnings = [];
  return { warnings, onWarning: (text) => warnings.push(text) };
}

async function* stalled(path) {
  yield readFileSync(path);
  await new Promise(() => {});
}

/** Runs a module with the built library as `gridtap`, in a process that must end by itself. */
async function program(code, env) {
  const source = `import * as gridtap from ${JSON.stringify(resolve('dist/index.js'))};\n${code}`;
  const running = launch(process.execPath, [scratchFile('program.mjs', source)], { env });
  return { status: await running.exited, stdout: running.stdout, stderr: running.stderr };
}

describe('analyze and compare', () => {
  test('they give what stats and diff print', async () => {
    const report = reportOf(FROZEN);
    expect(report.findings).not.toEqual([]);
    for (const capture of [FROZEN, readFileSync(FROZEN), createReadStream(FROZEN)])
      expect(await analyze(capture)).toStrictEqual(report);
    expect(await analyze(MAP, { filter: 'op == Map.Get', top: 1 })).toStrictEqual(
      reportOf(MAP, '-Y', 'op == Map.Get', '--top', 1),
    );
    const pair = ['samples/diff/before.pcap.gz', 'samples/diff/after.pcap.gz'];
    expect([await compare(...pair)]).toStrictEqual(printed('diff', ...pair));
  });

  test('they warn of what is missing', async () => {
    const { warnings, onWarning } = listener();
    await analyze('samples/memcached.pcap', { onWarning });
    await compare(MAP, readFileSync(MAP), { filter: 'key == none', onWarning });
    await analyze(MAP, { signal: AbortSignal.abort(), onWarning });
    expect(warnings).toEqual([
      expect.stringMatching(/^nothing was decoded: the connections are/),
      `${MAP}: no record matches the filter`,
      'the input: no record matches the filter',
      `interrupted before the end of ${MAP}`,
    ]);
  });
});

describe('watch', () => {
  test('it gives what the command prints', async () => {
    const events = printed('watch', FROZEN, '--every', 2);
    expect(new Set(events.map(({ type }) => type))).toEqual(new Set(['interval', 'opened']));
    expect(await all(watch(FROZEN, { every: 2 }))).toStrictEqual(events);
  });

  test('a signal ends a stream that is waiting', async () => {
    const stop = new AbortController();
    const types = [];
    for await (const { type } of watch(stalled(FROZEN), { signal: stop.signal }))
      if (types.push(type) && type === 'opened') stop.abort();
    expect(types).toContain('opened');
  });

  test('leaving the loop keeps the recording and closes the metrics', async () => {
    let [url, recording, page] = [];
    const onMetrics = (address) => (url = `http://${address}/metrics`);
    for await (const event of watch(stalled(FROZEN), { record: scratchFolder(), metrics: 0, onMetrics })) {
      if (event.type !== 'opened') continue;
      page = await (await fetch(url)).text();
      recording = event.recording;
      break;
    }
    expect(page).toContain('gridtap_');
    expect((await analyze(recording)).messages).toBeGreaterThan(0);
    await expect(fetch(url)).rejects.toThrow();
  });
});

test('the built verify gives what the command prints, for paths and texts', async () => {
  const built = await import(resolve('dist/index.js'));
  const verdicts = printed('verify', NOTES, 'docs/protocols/kvak.md');
  expect(verdicts.map(({ verdict }) => verdict)).toContain('error');
  const text = readFileSync(NOTES, 'utf8').replaceAll('\n', '\r\n');
  for (const notes of [NOTES, { name: NOTES, text }])
    expect(await built.verify([notes, 'docs/protocols/kvak.md'])).toStrictEqual(verdicts);
  const { warnings, onWarning } = listener();
  expect([await verify({ text: 'Words.' }, { onWarning }), warnings]).toEqual([[], ['text: no samples found']]);
});

test('the built verify reads the specs beside it', async () => {
  const code = `
    const fs = (await import('node:fs')).default;
    const { readFileSync } = fs;
    fs.readFileSync = (path, ...rest) => (console.log(String(path).split('/').slice(-3).join('/')), readFileSync(path, ...rest));
    (await import('node:module')).syncBuiltinESMExports();
    await gridtap.verify('docs/protocols/kvak.md');`;
  expect((await program(code)).stdout).toContain('dist/specs/kvak.json');
});

/** It finds "known", never answers for "slow", and wants the key "sesame". */
const answer = (socket) =>
  socket
    .on('error', () => {})
    .on('data', (request) => {
      const [id, text] = [request.readUInt32BE(1), `${request.subarray(10)}`];
      if (request[5] === 1) socket.write(kvak.packet(id, 2, text === 'sesame' ? 1 : 2));
      else if (text !== 'slow') socket.write(text === 'known' ? kvak.found(id, 'v') : kvak.packet(id, 4, 2, 2));
    });
const LOGIN = { protocol: 'kvak', apiKey: 'sesame' };

describe('send', () => {
  const lasting = ({ time, src, dst, latencyUs, ...rest }) => rest;

  test.each([
    ['known', 'sesame', { outcome: 'ok', value: 'v', reply: { op: 'Get', key: 'known' } }],
    ['other', 'sesame', { outcome: 'miss', reply: { status: 'miss' } }],
    ['known', 'wrong', { outcome: 'error', error: expect.stringMatching(/^Auth failed/), reply: { op: 'Auth' } }],
  ])('get %s with the key %s has the records that the command prints', async (key, apiKey, expected) => {
    const address = `127.0.0.1:${await serve(answer)}`;
    const result = await send(address, 'get', key, { ...LOGIN, apiKey });
    const { stdout } = await gridtapInThreadAsync([
      'send',
      address,
      'get',
      key,
      '--protocol=kvak',
      `--api-key=${apiKey}`,
      '--format=json',
    ]);
    expect(result).toMatchObject(expected);
    expect(result.records.map(lasting)).toStrictEqual(jsonLines(stdout).map(lasting));
    expect(result.reply).toStrictEqual(result.records.at(-1));
  });

  test('it speaks TLS to a server that it can trust', async () => {
    const address = `127.0.0.1:${await listen(createTlsServer(SERVER_IDENTITY, answer))}`;
    const tls = { ca: SERVER_IDENTITY.cert, name: 'server.test' };
    expect((await send(address, 'get', 'known', { ...LOGIN, tls })).value).toBe('v');
    await expect(send(address, 'get', 'known', { ...LOGIN, tls: true })).rejects.toThrow(/not trusted.* with "tls.ca"/);
  });

  test('silence ends at the timeout, or at a signal', async () => {
    const stop = new AbortController();
    const silent = `127.0.0.1:${await serve(() => {})}`;
    const stopping = `127.0.0.1:${await serve((socket) => answer(socket).on('data', (it) => it.includes('slow') && stop.abort()))}`;
    expect(await send(silent, 'get', 'slow', { ...LOGIN, timeoutMs: 200 })).toMatchObject({ outcome: 'no-answer' });
    expect(await send(stopping, 'get', 'slow', { ...LOGIN, timeoutMs: 1e6, signal: stop.signal })).toMatchObject({
      outcome: 'no-answer',
      error: expect.stringMatching(/stopped$/),
    });
  });
});

test('what cannot be used is a GridtapError that names the cause', async () => {
  const closed = `127.0.0.1:${await freePort()}`;
  const signal = AbortSignal.abort();
  for (const [call, cause] of [
    [() => analyze('LICENSE'), 'LICENSE'],
    [() => analyze('-'), 'cannot open'],
    [() => analyze([]), 'empty'],
    [() => analyze(7), 'a capture is'],
    [() => analyze(MAP, { top: 0 }), '"top"'],
    [() => compare(MAP, createReadStream('absent')), 'cannot read'],
    [() => all(decodeCapture(createReadStream('absent'), { learn: [MAP] })), 'cannot read'],
    [() => compare(MAP, 'absent'), 'cannot open absent'],
    [() => compare(MAP, MAP, { signal }), 'nothing was compared'],
    [() => all(watch(MAP, { every: 0.5 })), '"every"'],
    [() => all(watch(MAP, { filter: 'kee' })), 'kee'],
    [() => all(watch(MAP, { recordLimit: 1e6 })), '"record"'],
    [() => verify('absent'), 'cannot open absent'],
    [() => verify(MAP), 'not a text file'],
    [() => verify(NOTES, { signal }), 'interrupted'],
    [() => send('nowhere', 'get', 'k'), 'HOST:PORT'],
    [() => send(closed, 'fetch'), 'no verb'],
    [() => send(closed, 'get', 7), 'int:7'],
    [() => send(closed, 'get', 'k', { ...LOGIN, ttlMs: 1000 }), 'has no "ttlMs"'],
    [() => send(closed, 'get', 'k', LOGIN), 'cannot reach'],
    [() => send(closed, 'get', 'k', { ...LOGIN, signal }), 'stopped'],
    [() => send(closed, 'get', 'k', { tls: { cert: 'a', key: 'b' } }), 'PEM'],
  ]) {
    const error = await call().catch((thrown) => thrown);
    expect([error instanceof GridtapError, error.message]).toEqual([true, expect.stringContaining(cause)]);
  }
});

test('they leave the process alone, and let it end', async () => {
  const bin = scratchFolder();
  writeFileSync(join(bin, 'tcpdump'), `#!/bin/sh\ngzip -dc ${FROZEN}\nexec sleep 600\n`, { mode: 0o755 });
  const code = `
    const touched = [];
    process.on('newListener', (name) => name.startsWith('SIG') && touched.push(name));
    const onExit = process.listenerCount('exit');
    await gridtap.analyze('samples/memcached.pcap');
    await gridtap.compare('${MAP}', '${MAP}');
    await gridtap.verify('${NOTES}');
    for await (const _ of gridtap.watch({ interface: 'lo' }, { metrics: 0 })) break;
    const { records } = await gridtap.send('127.0.0.1:${await serve(answer)}', 'get', 'known', { protocol: 'kvak', timeoutMs: 1e6 });
    console.log(touched, process.listenerCount('exit') - onExit, process.exitCode, records.map(({ op }) => op).join());`;
  expect(await program(code, { PATH: bin + delimiter + ENV.PATH, GRIDTAP_API_KEY: 'sesame' })).toEqual({
    status: 0,
    stdout: '[] 0 undefined Get,Get\n',
    stderr: '',
  });
});

test('an unknown option or an argument of the wrong type is refused', async () => {
  const refusal = (text) => ({ name: 'GridtapError', message: expect.stringContaining(text) });
  await expect(analyze('samples/kvak-basic.pcap', { fliter: 'x' })).rejects.toMatchObject(refusal('mean "filter"'));
  await expect(startTap({ to: '127.0.0.1:1', folowCluster: true })).rejects.toMatchObject(refusal('"followCluster"'));
  await expect(startTap({ to: { host: '127.0.0.1', port: 1 } })).rejects.toMatchObject(refusal('must be a string'));
  await expect(startTap()).rejects.toMatchObject(refusal('must name a server'));
});
