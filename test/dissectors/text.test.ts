import fc from 'fast-check';
import { expect, test } from 'vitest';
import { plainText } from '../../dissectors/engine/text.ts';
import { viewOf } from '../../dissectors/engine/view.ts';
import { runs } from '../support/runs.ts';

test('remembered texts are never taken for one another', () => {
  const byte = fc.oneof({ weight: 30, arbitrary: fc.constantFrom(0x20, 0x61, 0x62, 0x7f) }, fc.nat(255));
  const property = fc.property(fc.array(byte, { maxLength: 40, size: 'max' }), (content) => {
    const bytes = Buffer.from([0, ...content, 0xff]);
    const isPlain = content.every((it) => it >= 0x20 && it < 0x80);
    expect(plainText(bytes, viewOf(bytes), 1, bytes.length - 1)).toBe(
      isPlain ? String.fromCharCode(...content) : undefined,
    );
  });
  fc.assert(property, runs(4000));
});
