import { existsSync, readdirSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { basename, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { fileInput } from '../../capture/input/input.ts';
import { KeyLog } from '../../capture/tls/key-log.ts';
import { PROTOCOLS } from '../../dissectors/registry.ts';
import { recordIncidents } from '../../output/watch/incident-recorder.ts';
import { DEFAULT_LIMITS } from '../../records/limits.ts';
import { runSource } from '../../records/run-source.ts';
import { CaptureSource } from '../../records/sources/capture-source.ts';
import { gridtap, jsonLines, reportOf, scratchFile, scratchFolder, start, until } from '../support/cli.ts';
import { all, decode, messagesIn, SAMPLES } from '../support/decode.ts';
import { call, SECOND, stalling, warm } from '../support/incidents.ts';
import { kvak } from '../support/messages.ts';
import { dial, exchange, listen, listening } from '../support/network.ts';
import { Flow, merged } from '../support/packets.ts';

const incident = (id, severity = 'warning') => ({
  id,
  incident: { cause: { severity, figures: { code: 'errors' } }, effects: [] },
});

/** Records a capture under a monitor that does, after the record with each number, what `script` says. */
async function record(capture, script, { folder = scratchFolder(), keyLog, ...options } = {}) {
  const path = typeof capture === 'string' ? capture : scratchFile('in.pcap', capture);
  const source = new CaptureSource([fileInput(path)], DEFAULT_LIMITS, keyLog);
  const [said, warned] = [[], []];
  let watcher: unknown;
  const monitor = { open: [], add: (added) => (watcher = added) };
  const { settings } = recordIncidents(
    source,
    monitor,
    { limits: DEFAULT_LIMITS, protocols: PROTOCOLS },
    { folder, say: (text) => said.push(text), warn: (text) => warned.push(text), ...options },
  );
  const sink = { record: ({ n, at }) => script[n]?.(watcher, at.seconds * SECOND), end: () => watcher.end() };
  await all(runSource(source, sink, { settings }));
  const names = existsSync(folder) ? readdirSync(folder).sort() : [];
  return { files: names.map((name) => join(folder, name)), said, warned };
}

const open = (id, severity) => (watcher, now) => watcher.opened(incident(id, severity), now);
const close = (id) => (watcher, now) => {
  watcher.closed(incident(id), now);
  watcher.second(now);
};
const TINY = { ring: { bytes: 2000 } };
const keysIn = async (file) => (await decode(file)).filter(({ kind }) => kind === 'request').map(({ key }) => key);

function steady(count, flow = new Flow(), first = 1) {
  for (let id = first; id < first + count; id++) call(flow.wait(SECOND / 10), id);
  return flow;
}

describe('a recording', () => {
  it.each(SAMPLES)('of the end of %s decodes as the whole does', async (sample) => {
    const whole = messagesIn(await decode(sample));
    const from = whole[Math.floor(whole.length * 0.8)];
    const { files } = await record(sample, { [from.n]: open(1) }, TINY);
    const gist = ({ time, kind, protocol, op, target, key, value }) => ({
      time,
      kind,
      protocol,
      op,
      target,
      key,
      value,
    });
    const asked = whole.filter(({ n, request }) => n > from.n && !(request <= from.n));
    expect(messagesIn(await decode(files[0])).map(gist)).toEqual(expect.arrayContaining(asked.map(gist)));
  });

  it.each([1e5, 2 ** 31 + 5, 2 ** 32 - 2 ** 25])(
    'is judged without the hours and the %d bytes it leaves out',
    async (size) => {
      const flow = steady(1).wait(3 * 3600 * SECOND);
      flow.seq = flow.seq.map((seq) => (seq + size) % 2 ** 32);
      const kept = steady(1).segments;
      const rest = stalling(8 * SECOND, steady(200, flow, 100)).segments.slice(kept.length);
      const { files } = await record(
        merged({ segments: [...kept, ...rest] }),
        { 390: open(1) },
        { ring: { bytes: 20_000 } },
      );
      const report = reportOf(files[0]);
      expect(report.findings.map(({ code }) => code)).toEqual(
        reportOf(scratchFile('a.pcap', merged({ segments: rest }))).findings.map(({ code }) => code),
      );
      expect(report.findings).not.toEqual([]);
      if (size === 1e5) expect((await keysIn(files[0]))[0]).toBe('k1');
    },
  );

  it('still shows what the capture itself lost', async () => {
    const { segments } = steady(200);
    segments.splice(380, 1);
    const { files } = await record(merged({ segments }), { 300: open(1) }, TINY);
    expect(reportOf(files[0]).findings).toMatchObject([{ code: 'capture-gaps', severity: 'warning' }]);
  });

  it('reaches back through scratch files when memory is too small, and leaves none', async () => {
    const { files } = await record(steady(600).capture, { 1100: open(1) }, { ring: { memoryBytes: 4000 } });
    expect(files).toHaveLength(1);
    const [login, ...ids] = (await keysIn(files[0])).map((key) => Number(key.slice(1)));
    expect([login, ids.at(-1), ids.length]).toEqual([1, 600, 601 - ids[0]]);
    expect(ids[0]).toBeGreaterThan(230);
    expect(ids[0]).toBeLessThan(260);
  });

  it('keeps nothing of connections that ended before it', async () => {
    const flows = Array.from({ length: 200 }, (_, n) =>
      call(new Flow({ clientPort: 2000 + n, micros: n * 1e4 }), n).close(),
    );
    const { files } = await record(merged(...flows), { 399: open(1) }, TINY);
    expect((await keysIn(files[0])).length).toBeLessThan(6);
  });

  it('lasts until the last of overlapping incidents closes, and is not begun by what is only info', async () => {
    const script = { 10: open(9, 'info'), 20: close(9), 100: open(1), 120: open(2), 140: close(1), 160: close(2) };
    const { files, said } = await record(steady(100).capture, script);
    expect(said).toEqual([`recording to ${files[0]}`, `saved ${files[0]}`]);
    expect(await keysIn(files[0])).toHaveLength(80);
  });

  it('says that it holds credentials', async () => {
    const { warned } = await record('samples/ignite-auth.pcap', { 4: open(1) });
    expect(warned).toEqual([expect.stringContaining('holds credentials')]);
  });

  it('keeps a short TLS connection whole', async () => {
    const keyLog = new KeyLog();
    keyLog.add(readFileSync('samples/juno-tls.keylog', 'utf8'));
    const ops = (file) =>
      jsonLines(gridtap(['decode', '--format', 'json', '--keylog', 'samples/juno-tls.keylog', file]).stdout).map(
        ({ op, key }) => [op, key],
      );
    const whole = ops('samples/juno-tls.pcapng');
    const { files, warned } = await record(
      'samples/juno-tls.pcapng',
      { [whole.length - 2]: open(1) },
      { ...TINY, keyLog },
    );
    expect(ops(files[0]).slice(-4)).toEqual(whole.slice(-4));
    expect(warned).toEqual([expect.stringContaining('takes the key log')]);
  });
});

describe('the folder', () => {
  it('loses its oldest recordings at the limit, and nothing else', async () => {
    const folder = scratchFolder();
    const run = () => record(steady(30).capture, { 50: open(1) }, { folder, limit: 16_000 });
    const [first] = (await run()).files;
    const foreign = join(folder, 'gridtap-20200101T000000Z-errors.pcapng');
    const [renamed, link] = [join(folder, 'keep.pcapng'), first.replace('.pcapng', '-2.pcapng')];
    writeFileSync(foreign, Buffer.alloc(50_000));
    writeFileSync(renamed, readFileSync(first));
    symlinkSync(renamed, link);
    await run();
    const { files } = await run();
    const numbered = (count) => first.replace('.pcapng', `-${count}.pcapng`);
    expect(files).toEqual([foreign, link, numbered(3), numbered(4), renamed]);
  });

  it('keeps the beginning of an incident that outgrows the limit', async () => {
    const { files, warned } = await record(steady(500).capture, { 10: open(1) }, { limit: 20_000 });
    expect(warned).toEqual([expect.stringContaining("only the incident's beginning")]);
    expect(statSync(files[0]).size).toBeLessThanOrEqual(20_000);
    expect((await keysIn(files[0])).slice(0, 2)).toEqual(['k1', 'k2']);
  });

  it('is reported once when it cannot be written, and used again when it can', async () => {
    const folder = join(scratchFolder(), 'recordings');
    const spoil = () => {
      rmSync(folder, { recursive: true });
      writeFileSync(folder, '');
    };
    const script = { 5: spoil, 10: open(1), 20: open(2), 30: () => rmSync(folder), 40: open(3) };
    const { files, warned } = await record(steady(30).capture, script, { folder });
    expect(warned).toEqual([expect.stringContaining(`cannot record in ${folder}`)]);
    expect(await keysIn(files[0])).toHaveLength(30);
  });

  it('is missed when it vanishes during an incident', async () => {
    const folder = join(scratchFolder(), 'recordings');
    const script = { 10: open(1), 20: () => rmSync(folder, { recursive: true }), 30: close(1), 40: open(2) };
    const { files, warned } = await record(steady(30).capture, script, { folder });
    expect(warned).toEqual([expect.stringContaining('was removed')]);
    expect(files).toHaveLength(1);
  });
});

describe('watch --record', () => {
  it('names a private file in its events, in which stats finds the same', () => {
    const folder = join(scratchFolder(), 'new');
    const capture = scratchFile('in.pcap', steady(300, stalling(8 * SECOND, warm()), 100).capture);
    const { stdout, stderr } = gridtap(['watch', capture, '--format', 'json', '--record', folder], {});
    const [opened, closed] = jsonLines(stdout).filter(({ finding }) => finding);
    expect(basename(opened.recording)).toMatch(/^gridtap-20231114T\d{6}Z-[a-z-]+\.pcapng$/);
    expect(closed.recording).toBe(opened.recording);
    expect(stderr).toContain(`saved ${opened.recording}`);
    expect([folder, opened.recording].map((path) => statSync(path).mode & 0o777)).toEqual([0o700, 0o600]);
    expect(reportOf(opened.recording).findings[0].code).toBe(closed.finding.code);
  });

  it('records what the tap relays, up to SIGTERM', async () => {
    const server = createServer((socket) => socket.on('data', () => socket.write(kvak.found(1, 'v'))));
    const folder = scratchFolder();
    const tap = ['--listen', '0', '--to', `127.0.0.1:${await listen(server)}`];
    const running = await listening(start(['watch', ...tap, '--record', folder, '--record-limit', '40k']));
    const client = dial(running.port);
    const get = (key) => exchange(client, kvak.get(1, key), kvak.found(1, 'v').length);
    await get('early');
    for (let count = 0; count < 200; count++) await get(count < 50 ? 'left out' : 'recent');
    server.close();
    dial(running.port);
    await until(
      () => running.stderr.includes('recording to'),
      () => running.stderr,
    );
    await get('late');
    expect(await running.stop('SIGTERM')).toBe(0);
    expect([...new Set(await keysIn(join(folder, readdirSync(folder)[0])))]).toEqual(['early', 'recent', 'late']);
  });

  it.each([
    [['--record', 'package.json'], 'cannot record in package.json: it is not a directory'],
    [['--record-limit', '1GB'], '--record-limit needs --record'],
    [['--record', 'package.json', '--record-limit', '500'], 'has no room'],
  ])('refuses %j', (args, text) => {
    expect(gridtap(['watch', 'samples/kvak-basic.pcap', ...args])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(text),
    });
  });
});
