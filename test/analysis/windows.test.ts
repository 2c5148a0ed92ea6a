import { expect, test } from 'vitest';
import { weightOf } from '../../analysis/numbers.ts';
import { Windows } from '../../analysis/windows/windows.ts';
import { NO_TRAITS } from '../../dissectors/engine/message.ts';

/** One exchange every 20 ms, of which each 10,007th fails. */
function windowsOf(count, kinds) {
  const windows = new Windows();
  const calls = Array.from({ length: kinds }, (_, index) => ({ op: 'get', target: `t${index}` }));
  for (let n = 1; n <= count; n++) {
    const at = { seconds: Math.floor(n / 50), nanos: (n % 50) * 2e7 };
    const record = { n, at, kind: 'response', connection: { conn: 1, fromStart: false } };
    const outcome = n % 10_007 === 0 ? 'error' : 'ok';
    windows.add({
      call: calls[n % kinds],
      record,
      request: { n, at, traits: NO_TRAITS },
      outcome,
      micros: 300,
      bytes: 90,
    });
  }
  return [windows, windows.all.flatMap(({ samples }) => samples)];
}

test('a long input stays within bounds, with exact counts and every rare failure', () => {
  const [windows, samples] = windowsOf(150_000, 10);
  expect(windows.all.length).toBeLessThanOrEqual(1024);
  expect(samples.length).toBeLessThanOrEqual(48_000);
  expect(weightOf(samples.filter(({ call }) => call.target === 't3'))).toBe(15_000);
  expect(samples.filter(({ outcome }) => outcome === 'error')).toHaveLength(14);
  expect(windows.hasEstimates).toBe(false);
});

test('with too many kinds of call the counts are estimates, and known to be', () => {
  const [windows, samples] = windowsOf(100_000, 20_000);
  expect(windows.hasEstimates).toBe(true);
  expect(weightOf(samples) / 100_000).toBeCloseTo(1, 1);
  expect(samples.filter(({ outcome }) => outcome === 'error')).toHaveLength(9);
});
