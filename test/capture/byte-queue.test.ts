import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteQueue } from '../../capture/input/byte-queue.ts';
import { runs } from '../support/runs.ts';

test('bytes come out as they went in, however they are cut and taken', () => {
  const steps = fc.array(fc.oneof(fc.uint8Array({ maxLength: 9 }), fc.nat(20)), { size: 'medium' });
  const property = fc.property(steps, (all) => {
    const queue = new ByteQueue();
    const unread = [];
    for (const step of all) {
      if (typeof step !== 'number') {
        queue.append(Buffer.from(step));
        unread.push(...step);
      } else if (step > unread.length) expect(queue.has(step)).toBe(false);
      else expect([queue.has(step), [...queue.take(step)]]).toEqual([true, unread.splice(0, step)]);
      expect(queue.size).toBe(unread.length);
    }
  });
  fc.assert(property, runs(200));
});

test('only what lies across the end of a chunk is copied', () => {
  const [queue, second] = [new ByteQueue(), Buffer.alloc(9000, 2)];
  queue.append(Buffer.of(1, 1));
  queue.append(second);
  const take = (count) => queue.has(count) && queue.take(count);
  expect([take(1), take(3)]).toEqual([Buffer.of(1), Buffer.of(1, 2, 2)]);
  expect(take(10).buffer).toBe(second.buffer);
});
