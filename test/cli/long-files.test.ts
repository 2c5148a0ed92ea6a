/** A long file is read in a thread, unless -c is given. */
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { BatchBuilder } from '../../capture/threads/batch.ts';
import { readInThread } from '../../capture/threads/read-in-thread.ts';
import { gridtap, scratchFile, start, until } from '../support/cli.ts';
import { kvak } from '../support/messages.ts';
import { Flow } from '../support/packets.ts';

const flow = new Flow();
for (let id = 1; id <= 600; id++) flow.client(kvak.add(id, 'k', 'v'.repeat(30_000)));
const LONG = flow.capture;
const COLUMNS = ['n', 'time', 'packet', 'conn', 'src', 'op', 'key', 'size', 'latency', 'diagnostics.text'].flatMap(
  (name) => ['-e', name],
);

test.each(['juno-midstream.pcap', 'hazelcast-events.pcapng', 'juno-tls.pcapng'])(
  'with %s and a cut, a thread gives the same',
  (name) => {
    const files = [`samples/${name}`, scratchFile('long.pcap', LONG.subarray(0, -100))];
    const [threaded, plain] = [[], ['-c', '1000000']].map((more) => gridtap(['decode', ...files, ...COLUMNS, ...more]));
    expect(threaded.stderr).toContain('cut short');
    expect(threaded.stdout.split('\n').length).toBeGreaterThan(1000);
    expect(threaded).toEqual(plain);
  },
);

test('a long file that is no capture is refused', () => {
  const { status, stderr } = gridtap(['decode', scratchFile('text', Buffer.alloc(LONG.length, 'text'))]);
  expect([status, stderr]).toEqual([2, expect.stringMatching(/^gridtap: .* is not a capture.*\n$/)]);
});

test('an interrupt ends the thread, and what was read is counted', async () => {
  const workload = gunzipSync(readFileSync('bench/captures/kvak.pcap.gz'));
  const files = Array.from({ length: 8 }, (_, index) => scratchFile(`${index}.pcap`, workload));
  const running = start(['decode', '--format', 'json', ...files], { readsOutput: false });
  await until(() => running.child.stdout.readableLength > 0);
  running.child.kill('SIGINT');
  running.read();
  expect(await running.exited).toBe(130);
  await until(() => running.stderr.includes('interrupted before the end'));
});

test('an interrupt calls no request unanswered, since its reply may be in the rest of the file', async () => {
  const waiting = new Flow();
  for (let id = 1; id <= 3000; id++) waiting.client(kvak.add(id, 'k', 'v'.repeat(6000)));
  const running = start(['decode', '--format', 'json', scratchFile('open.pcap', waiting.capture)], {
    readsOutput: false,
  });
  await until(() => running.child.stdout.readableLength > 0);
  running.child.kill('SIGINT');
  running.read();
  expect(await running.exited).toBe(130);
  expect(running.stdout).toContain('"kind":"request"');
  expect(running.stdout).not.toContain('reply-not-seen');
});

test('signals and timers get their turn, even while the thread is always ahead', async () => {
  const thread = {
    worker: { ref() {}, terminate() {} },
    shared: new Int32Array(new SharedArrayBuffer(8)),
    updates: [false, true].map((isLast) => ({ batch: new BatchBuilder().take(), isLast })),
  };
  const order = [];
  setImmediate(() => order.push('turn'));
  for await (const _ of readInThread(thread, {}, new AbortController().signal)) order.push('batch');
  expect(order).toEqual(['batch', 'turn', 'batch']);
});
