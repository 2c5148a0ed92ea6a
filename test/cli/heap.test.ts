import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';
import { expect, test, vi } from 'vitest';
import { HeapWatch } from '../../cli/process/heap.ts';

vi.mock('node:v8', () => ({ getHeapSpaceStatistics: vi.fn(), setFlagsFromString: vi.fn() }));

test('flags change only once a space is large, and a young space that has shrunk may grow again', () => {
  const heap = new HeapWatch();
  const flagsAt = (youngMiB, oldMiB) => {
    setFlagsFromString.mockClear();
    getHeapSpaceStatistics.mockReturnValue([
      { space_name: 'new_space', space_used_size: 0, space_available_size: youngMiB * 2 ** 20 },
      { space_name: 'old_space', space_used_size: oldMiB * 2 ** 20, space_available_size: 0 },
    ]);
    heap.check();
    return setFlagsFromString.mock.calls.flat();
  };
  expect(flagsAt(4, 10)).toEqual([]);
  expect(flagsAt(7.8, 10)).toEqual(['--semi-space-growth-factor=1']);
  expect(flagsAt(7.8, 20)).toEqual(['--heap-growing-percent=30']);
  expect(flagsAt(7.8, 30)).toEqual([]);
  expect(flagsAt(1, 10)).toEqual(['--semi-space-growth-factor=2']);
});
