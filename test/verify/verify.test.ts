import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { bytes, le16, le32, le64 } from '../support/bytes.ts';
import { gridtap, jsonLines, scratchFile } from '../support/cli.ts';
import { codesOf } from '../support/decode.ts';
import { hazelcast, ignite, juno, kvak } from '../support/messages.ts';
import { stride } from '../support/runs.ts';

const spaced = (message) => message.toString('hex').replace(/..(?!$)/g, '$& ');
const fenced = (message) => `\`\`\`\n${typeof message === 'string' ? message : spaced(message)}\n\`\`\`\n`;

function verify(text, ...args) {
  const { status, stdout } = gridtap(['verify', scratchFile('doc.md', text), '--format', 'json', ...args]);
  return { status, verdicts: jsonLines(stdout) };
}

const GET = kvak.get(7, 'greeting');

test('samples are found in fences, indented and in running text, and a request needs no reply', () => {
  const text = `# Title\n\nIn 2024 we added 12 faces.\n\n${fenced(GET)}\nOr so:\n\n    ${spaced(GET)}\n\nThe reply is \`${spaced(kvak.missing(7))}\`.\n`;
  expect(verify(text)).toMatchObject({
    status: 0,
    verdicts: [
      { line: 6, protocol: 'kvak', op: 'Get', kind: 'request', verdict: 'ok', diagnostics: [] },
      { line: 11, verdict: 'ok' },
      { line: 13, kind: 'response', verdict: 'ok' },
    ],
  });
});

test.each([
  ['a length field', fenced(Buffer.from(ignite.get(1, 'key')).fill(22, 0, 1)), 'wrong-length', '17000000'],
  ['a byte count', `A get request (17 bytes):\n\n${fenced(GET)}`, 'wrong-byte-count'],
  ['a comment', fenced('01\n00 00 00 07   # id = 8\n03 00 00 00 01 6b'), 'wrong-claim', '00000008'],
  [
    'a list',
    `Opaque : 5\nNamespace : other\n\n${fenced(juno.request(5, 2, juno.payload('ns', 'key')))}`,
    'wrong-claim',
  ],
  [
    'a missing type byte',
    fenced(juno.request(1, 4, juno.payload('ns', 'key', 'value'))),
    'juno.untyped-payload',
    '0076',
  ],
  [
    'a dialect',
    `The handshake request:\n\n${fenced(ignite.sized(le16(1), le16(2), le16(0), 2))}`,
    'ignite.notes-dialect',
    '01',
  ],
])('an error in %s is found', (_name, text, code, fix) => {
  const { status, verdicts } = verify(text);
  expect([status, verdicts.length, verdicts[0].verdict, codesOf(verdicts[0])]).toEqual([1, 1, 'error', [code]]);
  expect(verdicts[0].diagnostics[0].fix).toBe(fix);
});

test.each([
  'A packet has a header of 10 bytes.',
  "The request's key is 8 bytes long.",
  'The header (10 bytes) and a key:',
])('the count of a part is not held against the whole: %s', (caption) =>
  expect(verify(`${caption}\n\n${fenced(GET)}`).verdicts).toMatchObject([{ verdict: 'ok' }]),
);

test("a log's times are not bytes", () => {
  const log = Array.from({ length: 9 }, (_, line) => `1${line} 07:14:20.643331 sent\n07:14:21 got`).join('\n');
  expect(verify(fenced(log))).toEqual({ status: 0, verdicts: [] });
});

test('a stray NUL is passed over, but a binary file is refused', () => {
  expect(verify(`Title\0\n\n${fenced(GET)}`).verdicts).toMatchObject([{ verdict: 'ok' }]);
  expect(gridtap(['verify', 'samples/kvak-basic.pcap']).status).toBe(2);
});

test('a placeholder stands for unknown bytes, which count towards the length', () => {
  const reply = (size) =>
    `${fenced(ignite.hello)}\nThe response:\n\n${fenced(`17 00 00 00\n01\n0c 00 00 00 00\n0a\n[${size} bytes]   # node id`)}`;
  expect([16, 15].map((size) => verify(reply(size)).verdicts[1].verdict)).toEqual(['ok', 'error']);
});

test('a reply is read as the answer to the sample before it', () => {
  const size = ignite.request(1, 1020, ignite.cache('c'), le32(0));
  expect(verify(`${fenced(size)}\nThe response:\n\n${fenced(ignite.reply(1, le64(3)))}`).verdicts[1]).toMatchObject({
    op: 'CACHE_GET_SIZE',
    verdict: 'ok',
  });
});

test('a claim that fits no field is unchecked', () => {
  const { status, stderr } = gridtap([
    'verify',
    scratchFile('doc.md', fenced('01 00 00 00 07 03   # mood = cheerful\n00 00 00 01 6b')),
  ]);
  expect([status, stderr]).toEqual([0, expect.stringContaining('1 claim unchecked')]);
});

test('a document with no samples says so', () => {
  expect(gridtap(['verify', 'LICENSE'])).toEqual({ status: 0, stdout: '', stderr: 'LICENSE: no samples found\n' });
});

test('a secret is masked in the lines that are quoted', () => {
  const login = spaced(bytes(kvak.auth(1, 'sesame')).fill(7, 9, 10));
  const { stdout } = gridtap(['verify', scratchFile('doc.md', fenced(login))]);
  expect([stdout.includes('01 00 00 00 01 01'), stdout.includes('73 65')]).toEqual([true, false]);
});

test('a document saved on Windows gives the same verdicts', () => {
  const text = readFileSync('samples/protocol-notes.md', 'utf8');
  const gist = ({ verdicts }) => verdicts.map(({ file: _, ...rest }) => rest);
  expect(gist(verify(text)).map(({ verdict }) => verdict)).toEqual(['ok', 'error', 'error', 'ok']);
  expect(gist(verify(Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le')))).toEqual(gist(verify(text)));
});

test('the samples in our own manual are right', () => {
  const pages = readdirSync('docs', { recursive: true }).filter((name) => name.endsWith('.md'));
  const { status, stdout } = gridtap(['verify', '--format', 'json', ...pages.map((name) => `docs/${name}`)]);
  expect(new Set(jsonLines(stdout).map(({ protocol, verdict }) => `${protocol} ${verdict}`))).toEqual(
    new Set(['hazelcast ok', 'ignite ok', 'ignite3 ok', 'juno ok', 'kvak ok']),
  );
  expect(status).toBe(0);
});

const gistOf = (text, ...args) => verify(text, ...args).verdicts.map((it) => [it.verdict, ...codesOf(it)].join(' '));
const IGNITE_GET = ignite.get(7, 'alice');

test("another protocol's bytes are counted and not judged, even where the document names one of ours", () => {
  const bson = fenced(bytes(le32(22), 2, 'hello', 0, le32(6), 'world', 0, 0));
  for (const text of [`A request:\n\n${bson}`, `Unlike Ignite, this store answers so:\n\n${bson}`]) {
    expect(gistOf(text)).toEqual(['unchecked unrecognized-sample']);
    expect([verify(text).status, verify(text, '--strict').status]).toEqual([0, 1]);
  }
});

test.each([
  ['an Ignite request', IGNITE_GET],
  ['a KVAK request', GET],
  ['a Juno request', juno.request(5, 2, juno.payload('ns', 'key'))],
  ['a Hazelcast request', hazelcast.get(9, 'ada')],
])('%s with any one byte dropped or mistyped is an error', (_name, message) => {
  const pairs = spaced(message).split(' ');
  const spoiled = pairs
    .flatMap((pair, at) => [pairs.toSpliced(at, 1), pairs.with(at, pair[1] === '0' ? 'O0' : pair[1])])
    .filter((_, index) => index % stride(5) === 0);
  const paths = spoiled.map((it) => scratchFile('doc.md', `Request:\n\n${fenced(it.join(' '))}`));
  const failed = jsonLines(gridtap(['verify', ...paths, '--format', 'json']).stdout).filter(
    (it) => it.verdict === 'error',
  );
  expect(spoiled.filter((_, i) => !failed.some(({ file }) => file === paths[i])).map((it) => it.join(' '))).toEqual([]);
});

test.each([
  ['id: 4 bytes', 'ok'],
  ['id = 3 + 4', 'ok'],
  ['id = 1 << 5', 'error wrong-claim'],
  ['id: 0 if there is none', 'ok'],
  ['id: 1 = first, 2 = second', 'ok'],
  ['offset = 1', 'ok'],
  ['id (4)', 'ok'],
  ['id (7)', 'ok'],
  ['id (9)', 'error wrong-claim'],
  ['id = 9, as the client counts', 'error wrong-claim'],
])('the comment "%s" on the id 7 is %s', (comment, outcome) => {
  expect(gistOf(fenced(`01\n00 00 00 07  # ${comment}\n03 00 00 00 02 6b 6b`))).toEqual([outcome]);
});

test.each([
  ['A remove request:', 'error wrong-caption'],
  ['The response:', 'error wrong-caption'],
  ['A lookup request:', 'ok'],
  ['After a put request, the client asks again:', 'ok'],
])('the caption "%s" on a get is %s', (caption, outcome) => {
  expect(gistOf(`${caption}\n\n${fenced(GET)}`)).toEqual([outcome]);
});

test('the fixes for one sample make it right together', () => {
  const written = bytes(le32(11), le16(1052), le64(1), le32(1), 'c');
  const [{ diagnostics }] = verify(`An Ignite request:\n\n${fenced(written)}`).verdicts;
  const fixed = diagnostics
    .toSorted((a, b) => b.offset - a.offset)
    .reduce((all, { offset, size, fix }) => all.toSpliced(offset, size, ...Buffer.from(fix, 'hex')), [...written]);
  expect([diagnostics.length, gistOf(fenced(Buffer.from(fixed)))]).toEqual([2, ['ok']]);
});

test('a header may stand alone, but a remark among the bytes does not excuse a short message', () => {
  const header = IGNITE_GET.subarray(0, 14);
  expect(gistOf(`Ignite's header:\n\n${fenced(header)}`)).toEqual(['ok incomplete']);
  const short = fenced(`// header\n${spaced(IGNITE_GET.subarray(0, -2))}`);
  expect(verify(`An Ignite request:\n\n${short}`).status).toBe(1);
});

test('a sample that is marked as wrong on purpose must be wrong', () => {
  const marked = (message) => verify(`<!-- gridtap: wrong -->\n${fenced(message)}`, '--strict').status;
  expect([marked(Buffer.from(GET).fill(9, 9, 10)), marked(GET)]).toEqual([0, 1]);
});

test("--juno-payload untyped accepts Juno's values without a type byte", () => {
  const text = fenced(juno.request(1, 4, juno.payload('ns', 'key', 'value')));
  expect(verify(text, '--juno-payload', 'untyped', '--strict').status).toBe(0);
});

test.each([
  [
    'a wrong length before a sound reply',
    fenced(`${spaced(Buffer.from(GET).fill(9, 9, 10))}\n${spaced(kvak.found(7, 'hello'))}`),
    ['error', 'ok'],
  ],
  ['HTML on one line', `<p>A get request (17 bytes):</p><pre>${spaced(GET)}</pre>`, ['error']],
  [
    "another operation's name",
    fenced(`19 00 00 00\ne8 03  # OP_CACHE_PUT\n${spaced(IGNITE_GET.subarray(6))}`),
    ['error'],
  ],
  ['a count in bold', `A get request (**17** bytes):\n\n${fenced(GET)}`, ['error']],
  ["the request's count", `It answers the 18-byte request with:\n\n${fenced(kvak.found(7, 'hello'))}`, ['ok']],
  ['a quoted key', fenced(`${spaced(GET.subarray(0, 10))} "greeting"`), ['ok']],
  ['a mention of the mark', `Write \`gridtap: wrong\` to excuse one.\n\n${fenced(GET)}`, ['ok']],
])('%s is judged rightly', (_name, text, verdicts) => {
  expect(verify(text).verdicts.map(({ verdict }) => verdict)).toEqual(verdicts);
});
