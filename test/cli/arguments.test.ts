import { expect, test } from 'vitest';
import { gridtap, recordsOf } from '../support/cli.ts';

const SAMPLE = 'samples/kvak-basic.pcap';
const NOTES = 'samples/protocol-notes.md';

test('all that follows -- is read', () => {
  expect(gridtap(['verify', NOTES, '--', NOTES])).toEqual(gridtap(['verify', NOTES, NOTES]));
  expect(gridtap(['verify', '--', NOTES])).toEqual(gridtap(['verify', NOTES]));
  expect(gridtap(['fields', '--', 'kvak'])).toEqual(gridtap(['fields', 'kvak']));
  expect(recordsOf('--', SAMPLE)).toHaveLength(52);
});

test.each([
  [['decode', SAMPLE, '--', '--no-filter'], 'cannot open --no-filter'],
  [['decode', '-Y', '--', SAMPLE], 'Not enough arguments'],
  [['fields', 'kvak', '--', 'juno'], 'Unknown argument: juno'],
  [['probe', '127.0.0.1:9', '--', 'more'], 'Unknown argument: more'],
  [['tap', '--listen', '0', '--to', '127.0.0.1:9', '--', 'more'], 'Unknown argument: more'],
  ...['filter', 'Y', 'output', 'field', 'limit', 'keylog', 'files'].map((name) => [
    ['decode', SAMPLE, `--no-${name}`],
    `there is no --no-${name}`,
  ]),
  ...['record', 'metrics', 'every'].map((name) => [['watch', SAMPLE, `--no-${name}`], `there is no --no-${name}`]),
  [['hex', '00', '--no-as'], 'there is no --no-as'],
])('%s is refused', (args, text) => {
  expect(gridtap(args)).toEqual({ status: 2, stdout: '', stderr: expect.stringContaining(text) });
});

test('the last of a repeated option counts, with one warning', () => {
  const { stdout, stderr } = gridtap(['decode', SAMPLE, '-Y', 'n == 1', '--filter', 'n == 2', '-e', 'n', '-e', 'n']);
  expect(stdout).toBe('2\t2\n');
  expect(stderr.match(/warning: .*/g)).toEqual([expect.stringContaining('--filter (-Y) is given 2 times')]);
});

test('a flag may be repeated or negated', () => {
  const { status, stderr } = gridtap(['decode', SAMPLE, '--strict', '--strict', '--no-show-secrets']);
  expect([status, stderr]).toEqual([0, expect.not.stringContaining('warning')]);
});

test('a misspelt operation is a warning', () => {
  const { status, stderr } = gridtap(['decode', SAMPLE, '-Y', 'op in {Get, Map.Gte}']);
  expect([status, stderr]).toEqual([0, expect.stringContaining('called "Map.Gte"; did you mean "Map.Get"?')]);
});
