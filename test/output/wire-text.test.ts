/** What strangers send stays text, and secrets stay hidden, in every output. */
import { readFileSync } from 'node:fs';
import { parquetReadObjects } from 'hyparquet';
import { describe, expect, test } from 'vitest';
import { be32, bytes, le16, le32 } from '../support/bytes.ts';
import { gridtap, recordsOf, scratchFile } from '../support/cli.ts';
import { decodeBare } from '../support/decode.ts';
import { HOSTILE, hostileCapture, isSafeForTerminal } from '../support/hostile.ts';
import { hazelcast, ignite } from '../support/messages.ts';

const OUTPUTS = [
  ['decode'],
  ['decode', '--format', 'tree'],
  ['decode', '--format', 'json', '--ranges'],
  ['decode', '--format', 'csv'],
  ['decode', '-e', 'fields', '-e', 'error', '-e', 'target'],
  ['stats', '--all'],
  ['stats', '--format', 'json'],
  ['stats', '--html', '-'],
];

describe('hostile text', () => {
  const path = scratchFile('hostile.pcap', hostileCapture());

  test.each(OUTPUTS.map((args) => [args]))('reaches no terminal from %s', (args) => {
    const { stdout, stderr } = gridtap([...args, path]);
    expect(stdout).toContain('{red-fg}');
    expect(isSafeForTerminal(stdout + stderr)).toBe(true);
  });

  test('is whole in JSON', () => {
    expect(recordsOf(path, '-Y', 'error').map(({ target, key, error }) => [target, key, error])).toEqual(
      HOSTILE.map((text) => [text, text, text]),
    );
  });

  test('begins no formula in CSV, while a negative number stays one', () => {
    const cells = gridtap(['decode', path, '--format', 'csv', '-e', 'key', '-Y', 'error']).stdout.split('\n');
    expect(cells.filter((cell) => /^"?\s*[=+@-]/.test(cell))).toEqual([]);
    expect(cells).toContain("'=1+1");
    expect(gridtap(['decode', 'samples/kvak-basic.pcap', '--format', 'csv', '-e', 'value']).stdout).toContain(
      '\n-42\n',
    );
  });

  test('is no markup in HTML', () => {
    expect(gridtap(['stats', path, '--html', '-']).stdout).not.toMatch(/<script|<img/);
  });

  test('__proto__ is a member like any other', async () => {
    const name = '__proto__';
    const object = bytes(103, 1, le16(0x0b), [1, 0, 34, 0, 29].map(le32), ignite.int(5), le32(ignite.hash(name)), 24);
    const json = `{"${name}":{"polluted":1}}`;
    const [first] = await decodeBare('ignite', ignite.put(1, 'k', object), { names: [name] });
    const [second] = await decodeBare(
      'hazelcast',
      hazelcast.put(1, 'k', hazelcast.data(-130, be32(json.length), json)),
    );
    expect([JSON.stringify(first.value), JSON.stringify(second.value)]).toEqual([`{"$type":"#1","${name}":5}`, json]);
    expect({}.polluted).toBeUndefined();
  });
});

describe.each([
  ['ignite-auth.pcap', 'hunter2-lab'],
  ['hazelcast-logins.pcap', 'hunter2-lab'],
  ['kvak-basic.pcap', 'wrong-key-lab'],
])('the secret in %s', (name, secret) => {
  const path = `samples/${name}`;
  const shows = (text) => text.includes(secret.slice(0, 7)) || text.includes(Buffer.from(secret).toString('hex', 0, 7));

  test('shows only with --show-secrets', async () => {
    expect(shows(gridtap(['decode', path, '--format', 'json', '--show-secrets']).stdout)).toBe(true);
    expect(OUTPUTS.filter((args) => shows(gridtap([...args, path]).stdout))).toEqual([]);
    expect(recordsOf(path, '-Y', `fields contains ${secret}`)).toEqual([]);
    const parquet = scratchFile('a.parquet');
    gridtap(['decode', path, '--format', 'parquet', '-o', parquet]);
    const rows = await parquetReadObjects({ file: new Uint8Array(readFileSync(parquet)).buffer });
    expect([rows.length > 10, shows(rows.flatMap(Object.values).join())]).toEqual([true, false]);
  });
});

test('a password in SQL is masked', async () => {
  const text = "CREATE USER a WITH PASSWORD 'sesame'";
  const request = hazelcast.request(0x210400, 1, Buffer.alloc(14), hazelcast.frame(0, text));
  expect(JSON.stringify(await decodeBare('hazelcast', request, { ranges: true }))).toMatch(
    /^(?!.*sesame).*PASSWORD '\*+'/,
  );
});
