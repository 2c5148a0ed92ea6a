/** Recordings of real servers, with the answers that their clients gave. */
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { gridtap, reportOf } from '../support/cli.ts';
import { decode, expectFullyDecoded, messagesIn } from '../support/decode.ts';
import { expectReplayedThroughTap } from '../support/replay.ts';
import { expectSpecAgrees } from '../support/specs.ts';
import { SHARED } from './folder.ts';

const CAPTURES = readdirSync(`${SHARED}/captures`, { recursive: true })
  .filter((name) => /\.pcap(?:ng)?(?:\.gz)?$/.test(name))
  .map((name) => {
    const path = `${SHARED}/captures/${name}`;
    return { name, path, answers: JSON.parse(readFileSync(path.replace(/\.pcap[\w.]*$/, '.expected.json'), 'utf8')) };
  });
const IN_CLEAR = CAPTURES.filter(
  ({ answers }) => answers.messages > 0 && !answers.keylog && !answers.protocol.includes('jdbc'),
);

function expectClean(...args) {
  const { status, stdout, stderr } = spawnSync(`${SHARED}/tools/check-captures`, args, { encoding: 'utf8' });
  expect(status, stdout + stderr).toBe(0);
}

test('check-captures is clean', () => expectClean('--tls', `${SHARED}/captures`), 600_000);

test('check-captures is clean on the neighbours', () => expectClean(`${SHARED}/neighbours`), 600_000);

test.each(IN_CLEAR.filter(({ answers }) => !answers.malformed && !answers.dialect))(
  'every byte of $name is explained',
  async ({ path }) => {
    expectFullyDecoded(messagesIn(await decode(path, { ranges: true })));
  },
);

test.each(IN_CLEAR)('our description agrees with our decoder on $name', async ({ path }) => {
  expect(await expectSpecAgrees(path)).toBeGreaterThan(0);
});

describe.each(CAPTURES.filter(({ name }) => name.includes('workload')))('$name', ({ path, answers }) => {
  test('has the counts and hot keys of its client', () => {
    const { messages, operations, hotKeys } = reportOf(path);
    expect(messages).toBe(answers.messages);
    expect(
      Object.fromEntries(
        operations.filter(({ code }) => code !== undefined).map(({ code, requests }) => [code, requests]),
      ),
    ).toEqual(answers.codes);
    expect(hotKeys.slice(0, 3)).toMatchObject(
      answers.hotKeys.map(({ count, ...key }) => ({ ...key, requests: count })),
    );
  });
});

test.each(
  IN_CLEAR.filter(
    ({ name, answers }) => /^(?:juno|kvak)\/(?!http)/.test(name) && !answers.midstream && !answers.malformed,
  ),
)('$name passes the tap byte for byte', ({ path }) => expectReplayedThroughTap(path));

test.each(['ignite/notes-client.pcap', 'hazelcast/notes-client.pcap'])(
  '%s has a dialect whose every message says what is real',
  async (name) => {
    const inDialect = await decode(`${SHARED}/captures/${name}`, { filter: 'dialect && kind == request' });
    expect(inDialect.length).toBeGreaterThan(1);
    for (const { diagnostics } of inDialect) expect(diagnostics.map(({ text }) => text).join()).toContain('real');
  },
);

test("the Node.js client's wrong object hash is only behaviour", () => {
  const { stdout } = gridtap([
    'decode',
    `${SHARED}/captures/ignite/node-kv.pcap`,
    '-Y',
    'ignite.wrong-hash',
    '-e',
    'diagnostics.category',
  ]);
  expect(new Set(stdout.trim().split(/[\n,]/))).toEqual(new Set(['behaviour']));
});
