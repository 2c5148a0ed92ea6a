import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CaptureError } from '../../capture/capture-error.ts';
import { PROTOCOLS } from '../../dissectors/registry.ts';
import { DEFAULT_LIMITS } from '../../records/limits.ts';
import { PastedHex } from '../../verify/pasted-hex.ts';
import { verifyDocument } from '../../verify/verify.ts';
import { index } from '../support/damage.ts';
import { runs } from '../support/runs.ts';
import { parserOf } from '../support/specs.ts';

test('hex text and documents', () => {
  const original = readFileSync('samples/protocol-notes.md', 'utf8');
  const pieces = [
    '00',
    'ff ',
    '0x1',
    '\n',
    '\n\n',
    '```',
    '# ',
    ' = ',
    '[4 bytes]',
    '[999999999 bytes]',
    '...',
    '*\n',
    '00000010: ',
    '0000020 ',
    '|',
    '{',
    '}',
    ',',
    '-3',
    '"',
    '\\x0',
    "b'",
    '`',
    ': ',
    '(3+4)',
    '  ',
    '5050',
    '> ',
  ];
  const noise = fc.array(fc.constantFrom(...pieces), { maxLength: 12 }).map((parts) => parts.join(''));
  const settings = { limits: DEFAULT_LIMITS, protocols: PROTOCOLS };
  const property = fc.property(fc.array(fc.tuple(index, fc.nat(9), noise), { maxLength: 6 }), (edits) => {
    const text = edits.reduce(
      (all, [at, size, inserted]) => all.slice(0, at % all.length) + inserted + all.slice((at % all.length) + size),
      original,
    );
    const { verdicts, lines } = verifyDocument(text, settings, parserOf);
    for (const { code, spot } of verdicts.flatMap(({ diagnostics }) => diagnostics))
      expect([code !== 'internal-error', spot.line >= 1 && spot.line <= lines.length]).toEqual([true, true]);
    try {
      new PastedHex(text, DEFAULT_LIMITS);
    } catch (error) {
      expect(error).toBeInstanceOf(CaptureError);
    }
  });
  fc.assert(property, runs(60));
});
