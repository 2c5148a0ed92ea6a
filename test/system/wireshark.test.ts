/** Real memcached traffic, as tshark sees it and as we do. */
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { expect, test } from 'vitest';
import { gridtap, jsonLines, launch, scratchFile, start, until } from '../support/cli.ts';
import { dial, exchange, freePort, receive, tapTo } from '../support/network.ts';

const SAMPLE = 'samples/memcached.pcap';
const SPEC = ['--spec', 'samples/memcached.ksy'];
/** tshark's name for each of our fields. */
const FIELDS = {
  packet: 'frame.number',
  code: 'memcache.opcode',
  'memcached.len_key': 'memcache.key.length',
  'memcached.len_body': 'memcache.total_body_length',
  'memcached.opaque': 'memcache.opaque',
  'memcached.cas': 'memcache.cas',
  'memcached.status': 'memcache.status',
};

const lines = (text) => text.split('\n').filter(Boolean);
const tshark = (...args) => lines(execFileSync('tshark', ['-n', ...args], { encoding: 'utf8', stdio: 'pipe' }));
const columns = (names) => names.flatMap((name) => ['-e', name]);

function expectTsharkAgrees(capture, port) {
  const theirs = tshark(
    '-r',
    capture,
    '-d',
    `tcp.port==${port},memcache`,
    '-Y',
    'memcache',
    '-T',
    'fields',
    ...columns(Object.values(FIELDS)),
  );
  expect(theirs).toHaveLength(32);
  expect(lines(gridtap(['decode', capture, ...SPEC, ...columns(Object.keys(FIELDS))]).stdout)).toEqual(theirs);
}

const port = await freePort();
launch('memcached', ['-l', '127.0.0.1', '-p', `${port}`, '-U', '0', '-u', 'nobody']);
while (!(await once(dial(port), 'connect').catch(() => false)));

const requests = tshark('-r', SAMPLE, '-Y', 'memcache.magic == 0x80', '-T', 'fields', '-e', 'tcp.payload');

/** Sends the sample's requests again. */
async function converse(at) {
  const socket = dial(at);
  for (const request of requests) {
    const bodySize = (await exchange(socket, Buffer.from(request, 'hex'), 24)).readUInt32BE(8);
    if (bodySize > 0) await receive(socket, bodySize);
  }
  await once(socket.end().resume(), 'close');
}

test('the example description reads the sample as tshark does', () => {
  expectTsharkAgrees(SAMPLE, 11211);
  const keys = tshark(
    '-r',
    SAMPLE,
    '-Y',
    'memcache.magic == 0x80 && memcache.key matches "^[a-z0-9:]+$"',
    '-T',
    'fields',
    '-e',
    'memcache.key',
  );
  expect(
    lines(gridtap(['decode', SAMPLE, ...SPEC, '-Y', 'kind == request && key != größe', '-e', 'key']).stdout),
  ).toEqual(keys);
});

test.each(['recording.pcapng', 'recording.pcap'])(
  "tshark reads the tap's %s, and finds nothing wrong",
  async (name) => {
    const recording = scratchFile(name);
    const tap = await tapTo(port, [...SPEC, '--write', recording]);
    await converse(tap.port);
    await tap.stop();
    expectTsharkAgrees(recording, port);
    const checksums = ['-o', 'ip.check_checksum:TRUE'];
    expect(
      tshark(
        '-r',
        recording,
        ...checksums,
        '-Y',
        'tcp.analysis.flags || _ws.malformed || _ws.expert.group == "Checksum"',
      ),
    ).toEqual([]);
  },
);

test('-i captures from a real interface', async () => {
  const capturing = start(['decode', '-i', 'lo', '-f', `tcp port ${port}`, ...SPEC, '--format', 'json', '-c', '32']);
  // Nothing says when the capture has begun, so the conversation is repeated until it shows.
  while (capturing.child.exitCode === null) await converse(port);
  await until(
    () => capturing.stderr.includes('stopped there'),
    () => capturing.stderr,
  );
  expect(await capturing.exited).toBe(0);
  expect(jsonLines(capturing.stdout).map(({ protocol }) => protocol)).toEqual(Array(32).fill('memcached'));
});

test.each(['samples/hazelcast-map.pcap', 'samples/ignite-objects.pcapng'])(
  'an extract of %s has the original frames, and tshark shows the summary lines as their comments',
  (capture) => {
    const path = scratchFile('extract.pcapng');
    const squeezed = (text) => text.trim().replace(/ +/g, ' ');
    const printed = lines(gridtap(['decode', capture, '-Y', 'n == 27', '-w', path]).stdout).map(squeezed);
    expect(printed).toHaveLength(1);
    expect(tshark('-r', path, '-T', 'fields', '-e', 'frame.comment').map(squeezed)).toContain(printed[0]);
    const names = columns(['frame.time_epoch', 'frame.encap_type', 'frame.len', 'frame.md5_hash']);
    const frames = (file) => tshark('-r', file, '-o', 'frame.generate_md5_hash:TRUE', '-T', 'fields', ...names);
    expect(frames(capture)).toEqual(expect.arrayContaining(frames(path)));
  },
);
