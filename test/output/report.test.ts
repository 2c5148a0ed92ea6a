import { expect, test } from 'vitest';
import { timeTicks, valueTicks } from '../../output/report/axes.ts';
import { gridtap, scratchFile } from '../support/cli.ts';
import { SECOND, stalling, times, warm } from '../support/incidents.ts';
import { merged } from '../support/packets.ts';

test('a short table keeps the stalled server, which is the least busy, and a pipe gets every table', () => {
  const busy = times(12, (i) => warm({ port: 3001 + i, clientPort: 41000 + i }, 20));
  const { stdout } = gridtap(['stats', scratchFile('a.pcap', merged(...busy, stalling(2 * SECOND)))]);
  expect(stdout).toMatch(/Servers \(8 of 13\)\n(.+\n){8}10\.0\.0\.2:3000 /);
  expect(stdout).toMatch(/^Clients$/m);
  expect(stdout).not.toContain('--all adds');
});

test.each([
  [344, [0, 200, 400]],
  [3, [0, 1, 2, 3]],
  [0, [0]],
])('the value axis up to %d', (peak, ticks) => {
  expect(valueTicks(peak, 3)).toEqual(ticks);
});

test.each([
  ['12:00:00.013', '12:00:00.048', ['12:00:00.02', '12:00:00.03', '12:00:00.04']],
  ['12:00:46.435', '12:00:53.521', ['12:00:48', '12:00:50', '12:00:52']],
  ['12:07:11.000', '12:58:00.000', ['12:15', '12:30', '12:45']],
])('the time axis from %s to %s', (from, to, labels) => {
  const [start, end] = [from, to].map((time) => Date.parse(`2026-01-01T${time}Z`));
  expect(timeTicks(start, end, 4).map(({ label }) => label)).toEqual(labels);
});
