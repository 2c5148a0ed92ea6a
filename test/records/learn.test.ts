import { expect, test } from 'vitest';
import { DECODE_LIMITS } from '../../dissectors/engine/settings.ts';
import { Knowledge } from '../../dissectors/ignite3/scope.ts';
import { bytes, le32, le64 } from '../support/bytes.ts';
import { gridtap, recordsOf, scratchFile } from '../support/cli.ts';
import { decode, decodeBare } from '../support/decode.ts';

const TEACHER = 'samples/ignite-objects.pcapng';

test('a message gets its names from another capture, and nothing else', async () => {
  const { target } = (await decode(TEACHER)).find(({ op }) => op === 'CACHE_GET');
  const id = [...target].reduce((hash, letter) => (Math.imul(hash, 31) + letter.charCodeAt(0)) | 0, 0);
  const get = [le32(20), 0xe8, 0x03, le64(1), le32(id), 0, 3, le32(7)];
  expect((await decodeBare('ignite', get))[0].target).not.toBe(target);
  const learned = await decodeBare('ignite', get, { learn: [TEACHER] });
  expect(learned.filter(({ kind }) => kind !== 'notice')).toMatchObject([{ n: 1, conn: 1, target }]);
  const file = scratchFile('get.bin', bytes(get));
  expect(recordsOf('--raw', file, '--protocol', 'ignite', '--learn', TEACHER, '--learn', TEACHER)[0].target).toBe(
    target,
  );
});

test('a capture that teaches nothing is a warning, and an unreadable one an error', () => {
  const run = (path) => gridtap(['decode', 'samples/kvak-basic.pcap', '--learn', path]);
  expect(run('samples/kvak-basic.pcap')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('no names or schemas'),
  });
  expect(run('README.md')).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining('README.md') });
});

test.each([
  ['the same cluster', (it) => it.noteCluster(['a', 'repaired']), 'PERSON'],
  ['another cluster', (it) => it.noteCluster(['b']), undefined],
  ['another name for a learned id', (it) => it.addTable('table 2', 'ORDERS'), undefined],
])("Ignite 3's learned tables after %s", (_, see, name) => {
  const lessons = new Map([
    ['ignite3 clusters', new Map([['a', true]])],
    [
      'ignite3 tables',
      new Map([
        ['table 1', 'PERSON'],
        ['table 2', 'CITY'],
      ]),
    ],
  ]);
  const knowledge = new Knowledge({ limits: DECODE_LIMITS, lessons });
  see(knowledge);
  expect(knowledge.tables.get('table 1')).toBe(name);
});
