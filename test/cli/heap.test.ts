import { expect, test, vi } from 'vitest';

const [getHeapSpaceStatistics, setFlagsFromString] = [vi.fn(), vi.fn()];
vi.doMock('node:v8', () => ({ getHeapSpaceStatistics, setFlagsFromString }));
// Test files share their modules. The query gives this one a copy of its own, which alone sees the mock.
const { HeapWatch } = await import('../../cli/process/heap.ts?mocked');
vi.doUnmock('node:v8');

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
