/** tshark with our plugin, on extracts with trees. */
import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { PcapngSection } from '../../capture/writer/file-format.ts';
import { commentsOf } from '../../output/wireshark/form.ts';
import { gridtap, recordsOf, scratchFile, scratchFolder } from '../support/cli.ts';

const lines = (text) => text.split('\n').filter(Boolean);
const HOME = scratchFolder();
gridtap(['wireshark-plugin', '--install'], { env: { HOME } });
const PLUGIN = gridtap(['wireshark-plugin']).stdout;

function tshark(file, ...args) {
  // Wireshark reads no personal plugins for root.
  const script = process.getuid() === 0 ? ['-X', `lua_script:${scratchFile('gridtap.lua', PLUGIN)}`] : [];
  const env = { PATH: process.env.PATH, HOME: script.length > 0 ? scratchFolder() : HOME, LANG: 'C.UTF-8' };
  const run = spawnSync('tshark', ['-n', ...script, '-r', file, ...args], {
    encoding: 'utf8',
    env,
    maxBuffer: 2 ** 28,
  });
  expect(run.stderr + run.stdout).not.toMatch(/Lua Error|Lua:|Dissector bug/);
  expect(run.status, run.stderr).toBe(0);
  return run.stdout;
}
const columns = (file, filter, ...names) =>
  lines(tshark(file, '-Y', filter, '-T', 'fields', ...names.flatMap((name) => ['-e', name])));

function extract(...args) {
  const path = scratchFile('trees.pcapng');
  expect(gridtap(['decode', ...args, '-w', path, '--trees']).status).toBe(0);
  return path;
}

/** A file of equal packets, each with some comments. */
function commented(packets, bytes = Buffer.alloc(60)) {
  const blocks = [];
  const section = new PcapngSection((block) => blocks.push(block), 'test');
  const at = { seconds: 1, nanos: 0, digits: 6, packet: 1, source: 'test' };
  for (const comments of packets)
    section.add({ at, linkType: 1, bytes, start: 0, end: bytes.length, wireLength: bytes.length }, comments);
  return scratchFile('comments.pcapng', Buffer.concat(blocks));
}

/** A sample, and two of its protocol's own numbers. */
const SAMPLES = {
  hazelcast: ['hazelcast-map.pcap', 'header.partitionId', 'header.correlationId'],
  'hazelcast-member': ['hazelcast-member-leave.pcap.gz', 'operation.callId', 'operation.invocationTime'],
  ignite: ['ignite-types.pcap', 'length', 'requestId'],
  'ignite-jdbc': ['ignite-jdbc-types.pcap', 'length', 'cursorId'],
  ignite3: ['ignite3-tables.pcap', 'length', 'requestId'],
  juno: ['juno-basic.pcap', 'opcode', 'meta.ttl'],
  kvak: ['kvak-basic.pcap', 'keyLength', 'id'],
};

test.each(Object.entries(SAMPLES))(
  'tshark picks the packets that gridtap picks in %s',
  (protocol, [sample, ...own]) => {
    const file = extract(`samples/${sample}`);
    const ours = (filter, name) => lines(gridtap(['decode', file, '-Y', filter, '-e', name]).stdout);
    const middle = (name) => {
      const values = [...new Set(ours(name, name).map((it) => it.split(',')[0]))];
      return values.sort((a, b) => a - b)[values.length >> 1];
    };
    const [first, second] = own.map((name) => `${protocol}.${name}`);
    const filters = [
      `op == "${middle('op')}"`,
      'kind == "request"',
      'status == "ok"',
      `latencyUs >= ${middle('latencyUs')}`,
      `size < ${middle('size')}`,
      `conn == ${middle('conn')}`,
      `id >= ${middle('id')}`,
      `request > ${middle('request')}`,
      `${first} == ${middle(first)}`,
      `${second} >= ${middle(second)}`,
    ];
    const original = recordsOf(`samples/${sample}`).map(({ n }) => n);
    // Records keep their numbers, so a filter on those means the same in both.
    expect(recordsOf(file).map(({ n }) => n)).toEqual(original);
    for (const filter of filters) {
      const picked = [...new Set(ours(filter, 'packet'))].sort((a, b) => a - b);
      expect(picked, filter).not.toEqual([]);
      expect(columns(file, `gridtap.${filter}`, 'frame.number'), filter).toEqual(picked);
    }
    expect(columns(file, 'gridtap.tree.damaged || gridtap.tree.moved || gridtap.unlisted', 'frame.number')).toEqual([]);
  },
);

test('an exchange has its columns, links and bytes, below TCP', () => {
  const file = extract('samples/hazelcast-map.pcap', '-Y', 'n == 27');
  const names = ['frame.number', 'gridtap.responseIn', 'gridtap.requestIn', '_ws.col.Protocol', '_ws.col.Info'];
  const [request, reply] = columns(file, 'tcp && gridtap.op == "Map.Get"', ...names).map((it) => it.split('\t'));
  expect(request.slice(1)).toEqual([reply[0], '', 'hazelcast', expect.stringMatching(/→ Map.Get capitals France$/)]);
  expect(reply.slice(1, 3)).toEqual(['', request[0]]);
  const pdml = tshark(file, '-Y', `frame.number == ${request[0]}`, '-T', 'pdml');
  expect(pdml).toMatch(/name="gridtap.hazelcast.header.partitionId".* show="53" value="35000000"/);
});

test('a message across packets, and several in one, have their own bytes', () => {
  const { requests, path } = recut();
  const file = extract(path, '--protocol', 'kvak');
  const shown = [...tshark(file, '-T', 'pdml').matchAll(/showname="kvak .* value="(\w+)"/g)].map(([, hex]) => hex);
  expect(shown.length).toBeGreaterThan(requests.count);
  expect(shown.join('')).toBe(requests.hex);
  expect(columns(file, 'gridtap.messageIn', 'frame.number')).not.toEqual([]);
  expect(columns(file, 'count(gridtap.kind) > 1', 'frame.number')).not.toEqual([]);
});

test('packets that came out of order have their own bytes', () => {
  const parts = ['1', '3', '2', '4-999'].map((range) => {
    const part = scratchFile('part.pcapng');
    spawnSync('editcap', ['-r', recut().path, part, range]);
    return part;
  });
  const path = scratchFile('reordered.pcapng');
  spawnSync('mergecap', ['-a', '-w', path, ...parts]);
  const file = extract(path, '--protocol', 'kvak');
  const shown = [...tshark(file, '-T', 'pdml').matchAll(/showname="kvak .* value="(\w+)"/g)].map(([, hex]) => hex);
  expect(shown.join('')).toBe(columns(file, 'tcp', 'tcp.payload').join(''));
});

test('decrypted messages have fields, and no highlights', () => {
  const file = extract('samples/juno-tls.pcapng', '--keylog', 'samples/juno-tls.keylog');
  const sizes = [...tshark(file, '-T', 'pdml').matchAll(/name="gridtap\.juno.* size="(\d+)"/g)].map(([, size]) => size);
  expect(new Set(sizes)).toEqual(new Set(['0']));
});

test('the fields of a --spec show', () => {
  const file = extract('samples/memcached.pcap', '--spec', 'samples/memcached.ksy');
  expect(columns(file, 'gridtap.unlisted contains "memcached.opaque="', 'frame.number')).toHaveLength(32);
});

test('64 bits stay exact, long trees are joined, and diagnostics are expert information', () => {
  const name = 'hazelcast.header.correlationId';
  const rows = [
    { kind: 'message', depth: 0, name: 'hazelcast', value: 'long' },
    ...Array.from({ length: 3000 }, (_, n) => ({
      kind: 'field',
      depth: 1,
      name: 'content',
      value: `${n}`.padEnd(1000),
    })),
    { kind: 'field', depth: 1, name, value: 2n ** 63n - 2n },
    { kind: 'diagnostic', depth: 2, name: 'from.later', value: 'odd\tone', note: 'error', label: 'malformed' },
  ];
  const file = commented([commentsOf(rows, 1, 60).comments]);
  expect(columns(file, `gridtap.${name} > ${2n ** 63n - 3n}`, `gridtap.${name}`)).toEqual([`${2n ** 63n - 2n}`]);
  expect(columns(file, '_ws.expert.message == "odd one"', 'gridtap.diagnostics.code')).toEqual(['from.later']);
});

test('damaged, too new and moved comments are named as such', () => {
  const bodies = [
    'os.exit(1)\n',
    'm0\t0kvak\t59+2\n',
    `m0\t0kvak\t${'9'.repeat(400)}\n`,
    'f7\t0kvak.id\n',
    'm0\t5kvak\n',
    'm0\tA~\n',
    'm0\t0kvak\t\t=3\n',
    'm0\t0kvak\t\tn1e\n',
    'l0\t0requestIn\t\tn-1\n',
    Array.from({ length: 99 }, (_, depth) => `f${depth}\t0deep\n`).join(''),
  ];
  const damaged = bodies.map((body, n) => [`gridtap-tree 1 ${n + 1} 60 1/1 ${body.length}\n${body}`]);
  damaged.push(['gridtap-tree x'], ['gridtap-tree 1 1 60 1/2 3\nm0\n'], ['gridtap-tree 1 1 60 1/1 9\nm0\n']);
  const moved = 'gridtap-tree 1 1 60 1/1 19\nl0\t0requestIn\t\tn10\n';
  const file = commented([...damaged, ['gridtap-tree 2 anything'], [moved], ['a note']]);
  expect(columns(file, 'gridtap.tree.damaged', 'frame.number')).toEqual(damaged.map((_, n) => `${n + 1}`));
  expect(tshark(file)).not.toContain('cannot be drawn');
  expect(columns(file, 'gridtap.tree.too-new', '_ws.col.Info')).toEqual([expect.stringContaining('too new')]);
  expect(
    columns(file, 'gridtap.tree.moved && !gridtap.tree.damaged && !gridtap.requestIn', 'frame.number'),
  ).toHaveLength(1);
});

/** The requests of a real capture, in packets of other sizes. */
function recut() {
  const payloads = columns('samples/kvak-basic.pcap', 'tcp.stream == 0 && tcp.len > 0', 'tcp.srcport', 'tcp.payload');
  const rows = payloads.map((it) => it.split('\t'));
  const sent = rows.filter(([port]) => port === rows[0][0]).map(([, hex]) => hex);
  const hex = sent.join('');
  const dump = hex.match(/.{1,14}(?:.{126})?/g).map((part) => `000000 ${part.replace(/../g, '$& ')}\n`);
  const path = scratchFile('recut.pcapng');
  spawnSync('text2pcap', ['-T', '40000,40001', scratchFile('dump.txt', dump.join('')), path]);
  return { requests: { hex, count: sent.length }, path };
}
