import { expect, test } from 'vitest';
import { gridtap, jsonLines, scratchFile } from '../support/cli.ts';

/** A Map.Set of "a" to "b" in the map "carts", with the correlation id 32 and a lifetime of 5,000 ms. */
const SET = {
  length: '26 00 00 00',
  flags: '00 c0',
  type: '00 0f 01 00',
  id: '20 00 00 00 00 00 00 00',
  partition: '49 00 00 00',
  thread: '01 00 00 00 00 00 00 00',
  ttl: '88 13 00 00 00 00 00 00',
  nameFrame: '0b 00 00 00 00 00',
  nameStart: '63 61',
  nameEnd: '72 74 73',
  key: '13 00 00 00 00 00 00 00 00 00 ff ff ff f5 00 00 00 01 61',
  value: '13 00 00 00 00 20 00 00 00 00 ff ff ff f5 00 00 00 01 62',
};
const rowsOf = (comments) => Object.entries(SET).map(([row, hex]) => `${hex}  // ${comments[row] ?? ''}`);
const annotated = (comments, caption = 'A request:') =>
  `${caption}\n\n\`\`\`\n${rowsOf(comments).join('\n')}\n\`\`\`\n`;

function verdictsOn(texts) {
  const paths = texts.map((text) => scratchFile('doc.md', text));
  const all = jsonLines(gridtap(['verify', ...paths, '--format', 'json']).stdout);
  return paths.map((path) => all.filter(({ file }) => file === path));
}
const outcomeOf = ([{ claims }]) =>
  claims.failed ? 'false' : claims.unchecked ? 'unchecked' : claims.held ? 'true' : 'no claim';

const COMMENTS = {
  true: {
    length: ['frame length = 38', 'length 38', '38 bytes', '4 bytes', 'length: 4', 'size = 6 + 32', 'len = 0x26'],
    flags: ['flags = 1100 0000 0000 0000', 'flags = 0b11000000_00000000', 'flags = C000', 'flags: 00 c0'],
    type: ['message type: 00010f00', 'type = 0x010F00 (Map.Set)', 'Map.Set', 'type = "Map.Set"'],
    id: ['correlation id: 00000020', 'id = 20h', 'id = 32L', 'call 32', 'id (64 bits)', 'correlation id (int64): 32'],
    partition: ['73', 'partition = 73 (hash % 271)', 'shard = 73', 'partition id (4)'],
    ttl: ['TTL: 5,000', 'ttl = 5 s', 'ttl = 5000ms', 'lifetime: 5 seconds', 'ttl = 5 * 1000'],
    nameFrame: ['name: 5 bytes', 'length = 5 + 6, flags = 0'],
    nameStart: ['"ca"', 'name = "carts"', 'name = "car..."', 'name = carts'],
    key: ['key = "a"', 'the key, "a"', 'key: 19 bytes'],
  },
  false: {
    length: ['length = 26', 'length 39', 'size = 6 + 30', 'length: 40 bytes'],
    flags: ['flags = 1010 0000 0000 0000', 'flags = 1 << 13', 'flags = E000'],
    type: ['message type: 00010e00', 'Map.Get'],
    id: ['correlation id: 00000021', 'id = 20', 'id: 4 bytes', 'call index: 6', 'correlation id (int64): 33'],
    partition: ['74', 'partition 74', 'shard = 74', 'thread id'],
    thread: ['TTL: 1', 'ttl'],
    ttl: ['ttl = 6 s', 'ttl = 500 ms', 'Thread ID: 5000'],
    nameEnd: ['name = "lists"', 'name = lists'],
    key: ['key = "b"', 'the key, "b"'],
    value: ['key = "b"'],
  },
  unchecked: {
    length: ['34 bytes follow', 'frame 1', 'frame: 1', 'offset = 0'],
    flags: ['BEGIN = 1'],
    type: ['method = 15', 'since: 2'],
    partition: ['partition: -1 if there is none', 'partition = 0-270', 'default = -1', '1. the partition'],
    nameEnd: ['name: a string', 'name = mapName', 'e.g. "lists"'],
  },
  'no claim': {
    length: ['frame length', 'size'],
    type: ['opcode', 'message type'],
    id: ['request id', 'id'],
    nameFrame: ['name', 'frame header', 'length and flags'],
    value: ['value', 'data'],
  },
};

test.each(Object.entries(COMMENTS))('comments that are %s', (outcome, byRow) => {
  const cases = Object.entries(byRow).flatMap(([row, comments]) => comments.map((it) => ({ [row]: it })));
  const outcomes = verdictsOn(cases.map((it) => annotated(it))).map(outcomeOf);
  expect(cases.map((it, i) => ({ ...it, is: outcomes[i] })).filter(({ is }) => is !== outcome)).toEqual([]);
});

const CACHE_GET = {
  length: '19 00 00 00',
  op: 'e8 03',
  ids: '07 00 00 00 00 00 00 00 61 00 00 00',
  flags: '00',
  key: '09 05 00 00 00 68 65 6c 6c 6f',
};

test('types, sizes and prose around a value', () => {
  const cases = [
    ['length', '25 bytes follow', 'true'],
    ['length', '24 bytes follow', 'false'],
    ['length', 'int32 LE: length (25)', 'true'],
    ['length', 'int32 LE: length (24)', 'false'],
    ['length', 'length: 29 total minus 4', 'unchecked'],
    ['op', 'int16: operation, 1000', 'true'],
    ['op', 'int16: operation, 1001', 'false'],
    ['flags', 'flags: 1 would mean keep binary', 'unchecked'],
    ['flags', '10 bytes follow', 'unchecked'],
    ...[5, 9, 10].map((size) => ['key', `string, ${size} bytes, "hello"`, 'true']),
    ['key', 'string, 6 bytes, "hello"', 'false'],
    ['key', 'key = "hello" (6 bytes)', 'false'],
    ['key', 'key: int 5', 'false'],
    ['key', 'length: int 5', 'true'],
    ['key', 'value = "hello"', 'unchecked'],
  ];
  const texts = cases.map(([row, comment]) => {
    const rows = Object.entries(CACHE_GET).map(([name, hex]) => `    ${hex}${name === row ? `  # ${comment}` : ''}`);
    return `# Ignite\n\n${rows.join('\n')}\n`;
  });
  expect(verdictsOn(texts).map((it, i) => [...cases[i].slice(0, 2), outcomeOf(it)])).toEqual(cases);
});

const GET = '01 00 00 00 2a 03 00 00 00 02 6b 6b';
const table = (heading, cells) =>
  `| ${heading} |\n|---|---|---|\n| version | 1 | 01 |\n| id | ${cells} | 00 00 00 2a |\n| rest | | 03 00 00 00 02 6b 6b |`;

test.each([
  ['two common names, exchanged', '01\n00 00 00 2a  # length\n03\n00 00 00 02  # id\n6b 6b', ['error']],
  ['a wrong value before the bytes', table('Field | Value | Bytes', 43), ['error']],
  ['a right one', table('Field | Value | Bytes', 42), ['ok']],
  ['an offset before the bytes', table('Field | Start | Bytes', 1), ['ok']],
  ['a count without the header', `Request (2 bytes, without the header):\n\n    ${GET}`, ['ok']],
  ['a wrong such count', `Request (5 bytes, without the header):\n\n    ${GET}`, ['error']],
  ['a list that describes', annotated({}, '- Name: first example\n- Key: a string'), ['ok']],
  ['a list that is wrong', annotated({}, '- Name: lists\n- Key: a'), ['error']],
  ['a text with quotes in it', '01 00 00 00 2a 03 00 00 00 05\n7b 22 6b 22 7d  # "{"k"}"', ['ok']],
  ['fields in brackets', 'A request:\n\n    [01] [00 00 00 2a] [03] [00 00 00 02] [6b 6b]', ['ok']],
  ['a small array', '# Hazelcast\n\n    ECHO = b"\\x08\\x00\\x00\\x00\\x00\\x07\\x00\\x03"', []],
  ['another', '# Ignite\n\n    MAGIC = {0x03, 0x2a, 0x00, 0x00, 0x00}', []],
  [
    'a message in two arrays, one byte short',
    '// KVAK\nhead = {0x01, 0, 0, 0, 0x2a, 0x03, 0, 0, 0, 0x04}\nbody = {0x6b, 0x6b, 0x6b}',
    ['error'],
  ],
  ['foreign arrays, one under the other', `v = {0x${'de, 0x'.repeat(11)}ad}\n`.repeat(3), Array(3).fill('unchecked')],
  ['an int, called a value', '# Ignite\n\nAn int:\n\n    03 2a 00 00 00', ['ok']],
  [
    'two replies to a handshake that is not shown',
    '# Ignite\nAccepted:\n```\n01 00 00 00 01\n```\nRefused:\n```\n0f 00 00 00 00 01 00 01 00 00 00 09 03 00 00 00 6f 6c 64\n```',
    ['ok', 'ok'],
  ],
])('%s', (_name, text, verdicts) => {
  expect(verdictsOn([text])[0].map(({ verdict }) => verdict)).toEqual(verdicts);
});

test.each(['Ignite 3', 'Ignite 3, unlike Ignite'])('a short reply in a document on %s is of Ignite 3', (title) => {
  const [verdicts] = verdictsOn([`# ${title}\n\nThe response:\n\n    00 00 00 0b 09 00 d3 00 00 00 00 00 00 00`]);
  expect(verdicts).toMatchObject([{ protocol: 'ignite3', verdict: 'error' }]);
});

test("a message of Hazelcast 3 is not taken for one of today's frames, or for Ignite's", () => {
  const { status, stderr } = gridtap(['hex', '1700000000c065000700000000000000ffffffff160001']);
  expect([status, stderr]).toEqual([2, expect.stringContaining('no known protocol')]);
});

test('each message of a long block is found', () => {
  const { stdout } = gridtap(['hex', '--format', 'json'], { input: `${GET}\n`.repeat(3000) });
  expect(jsonLines(stdout).filter(({ op, size }) => op === 'Get' && size === 12)).toHaveLength(3000);
});
