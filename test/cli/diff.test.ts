import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { gridtap, scratchFile } from '../support/cli.ts';
import { opened, SECOND } from '../support/incidents.ts';
import { ignite } from '../support/messages.ts';

const [BEFORE, AFTER] = ['before', 'after'].map((name) => `samples/diff/${name}.pcap.gz`);
const diff = (...args) => JSON.parse(gridtap(['diff', ...args, '--format', 'json']).stdout);

/** Ten gets a second of one cache, which only the call that creates it names. */
function gets(seconds, { isNamed = false, error = undefined } = {}) {
  const flow = opened();
  if (isNamed) flow.client(ignite.request(0, 1052, ignite.string('c'))).server(ignite.reply(0));
  for (let id = 1; id <= 10 * seconds; id++)
    flow
      .wait(SECOND / 10)
      .client(ignite.get(id, `k${id}`))
      .server(error ? ignite.error(id, `${error} ${id}`) : ignite.reply(id, ignite.int(1)));
  return scratchFile('gets.pcap', flow.capture);
}

test('the cache that slowed comes first', () => {
  const { findings, targets } = diff(BEFORE, AFTER);
  expect(findings[0]).toMatchObject({ severity: 'warning', subject: { target: 'profiles' } });
  const [{ target, changed, before, after }] = targets;
  expect(target).toBe('profiles');
  expect(changed).toContain('p90');
  expect(after.latencyUs.p90).toBeGreaterThan(10 * before.latencyUs.p90);
});

test('a longer capture of the same traffic is no change', () => {
  const { findings, targets } = diff(gets(5), gets(20));
  expect(findings.filter(({ severity }) => severity !== 'info')).toEqual([]);
  expect(targets).toMatchObject([{ changed: [], before: { requests: 50 }, after: { requests: 200 } }]);
  expect(targets[0].after.perSecond).toBeCloseTo(10, 0);
});

test.each([true, false])('a name serves both captures, whether it is in the first (%s) or the second', (isFirst) => {
  const { targets } = diff(gets(2, { isNamed: isFirst }), gets(2, { isNamed: !isFirst }));
  expect(targets.map(({ target, change }) => [target, change])).toEqual([['c', undefined]]);
});

test('errors are new, gone, or the same but for their numbers', () => {
  const [full, locked] = [gets(2, { error: 'full at' }), gets(3, { error: 'locked by' })];
  expect(
    diff(full, locked)
      .errors.map(({ error, change }) => [error, change])
      .sort(),
  ).toEqual([
    [expect.stringContaining('full at'), 'gone'],
    [expect.stringContaining('locked by'), 'new'],
  ]);
  expect(diff(full, gets(4, { error: 'full at' })).errors).toMatchObject([{ changed: [] }]);
});

test('a filter holds for both, and does not shorten them', () => {
  const { before, totals } = diff(gets(10), gets(10), '-Y', 'key == k3');
  expect(before.seconds).toBeCloseTo(10, 0);
  expect([totals.before.requests, totals.after.requests]).toEqual([1, 1]);
});

test('it says that a capture without messages gave nothing to compare', () => {
  const { stdout } = gridtap(['diff', gets(1), gets(3), '-Y', 'key == k25']);
  expect(stdout.replaceAll('\n', ' ')).toMatch(/Not checked: changes, since \S+ has no message/);
});

test('the page has both sides, and never replaces a capture', () => {
  const page = scratchFile('diff.html', '');
  expect(gridtap(['diff', BEFORE, AFTER, '--html', page]).status).toBe(0);
  expect(readFileSync(page, 'utf8')).toMatch(/profiles<\/td>.*ms → +\d+ms/);
  const own = gets(1);
  expect(gridtap(['diff', own, AFTER, '--html', own, '--force']).stderr).toContain('it is also an input');
});

test.each([
  [['-', '-'], 'only one of the two'],
  [[BEFORE], 'need at least 2'],
  [[BEFORE, 'missing.pcap'], 'missing.pcap'],
])('diff %j is refused', (args, why) => {
  expect(gridtap(['diff', ...args])).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining(why) });
});
