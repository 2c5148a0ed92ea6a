import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CaptureError } from '../../capture/capture-error.ts';
import { PROTOCOLS } from '../../dissectors/registry.ts';
import { DEFAULT_LIMITS } from '../../records/limits.ts';
import { PastedHex } from '../../verify/pasted-hex.ts';
import { verifyDocument } from '../../verify/verify.ts';
import { index, pick } from '../support/damage.ts';
import { kvak } from '../support/messages.ts';
import { NOTATIONS } from '../support/notations.ts';
import { runs } from '../support/runs.ts';
import { parserOf } from '../support/specs.ts';

const message = kvak.get(7, 'a key');
const fields = [message.subarray(0, 1), message.subarray(1, 5), message.subarray(5, 10), message.subarray(10)];
const captioned = Object.values(NOTATIONS).map(
  (render) => `# KVAK\n\nA Get request (15 bytes):\n\n${render(fields)}\n`,
);

test.each([
  ['a document', [readFileSync('samples/protocol-notes.md', 'utf8')], 60],
  ['each notation', captioned, 300],
])('damaged hex text: %s', (_, originals, count) => {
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
    '<td>',
    '</table>',
    '&#0;',
    '=== ===',
    ' # id = 1 << 99',
    ' # length: 0x',
    ' # key = "',
    '12:00:00.1 ',
    ') = -1',
  ];
  const noise = fc.array(fc.constantFrom(...pieces), { maxLength: 12 }).map((parts) => parts.join(''));
  const settings = { limits: DEFAULT_LIMITS, protocols: PROTOCOLS };
  const property = fc.property(index, fc.array(fc.tuple(index, fc.nat(9), noise), { maxLength: 6 }), (which, edits) => {
    const text = edits.reduce(
      (all, [at, size, inserted]) => all.slice(0, at % all.length) + inserted + all.slice((at % all.length) + size),
      pick(originals, which),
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
  fc.assert(property, runs(count));
});

test.each([
  ['a rule of a table', `| a | b |\n|${'-'.repeat(200)} x\n|${' --- '.repeat(60)}x`],
  ['an array', `bytes = {${'/* none */ '.repeat(60)}!`],
])('a line that is nearly %s does not take for ever', (_, text) => {
  expect(verifyDocument(text, { limits: DEFAULT_LIMITS, protocols: PROTOCOLS }, parserOf).verdicts).toEqual([]);
});
