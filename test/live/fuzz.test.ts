import fc from 'fast-check';
import { expect, test } from 'vitest';
import { commentOf, interventionIn } from '../../capture/container/tap-comment.ts';
import { SettingError } from '../../dissectors/engine/settings.ts';
import { PROTOCOLS } from '../../dissectors/registry.ts';
import { decide } from '../../live/tap/decision.ts';
import { parseRule } from '../../live/tap/faults.ts';
import { Injector } from '../../live/tap/injector.ts';
import { Vocabulary } from '../../records/filter/vocabulary.ts';
import { index, pick } from '../support/damage.ts';
import { trafficOf } from '../support/decode.ts';
import { runs } from '../support/runs.ts';

const vocabulary = new Vocabulary(PROTOCOLS);
const context = { vocabulary, settings: { protocols: PROTOCOLS }, warn: () => {} };
const mostly = (...words) => fc.oneof({ arbitrary: fc.constantFrom(...words), weight: 9 }, fc.string());
const ruleText = fc
  .tuple(
    mostly(
      'delay 5ms',
      'delay .5s',
      'delay 25h',
      'drop',
      'error',
      'reset',
      'split 1',
      'split 7',
      'split 9007199254740991',
      'truncate 0',
      'truncate 9',
      'truncate 999',
    ),
    mostly('', '', 'once', '100%', '50%', '0%'),
    mostly('', '', 'if size > 0', 'if\nkind == response', 'if !key', 'if n == 1', 'if'),
  )
  .map((words) => words.join(' '));

function rulesIn(texts) {
  return texts.flatMap((text) => {
    try {
      return parseRule(text, context);
    } catch (error) {
      expect(error).toBeInstanceOf(SettingError);
      return [];
    }
  });
}

test('rules are refused, or forward a beginning of the message and leave notices that a recording keeps', async () => {
  const records = (await trafficOf('samples/kvak-basic.pcap')).filter(({ encoded }) => encoded);
  const property = fc.property(fc.array(ruleText, { maxLength: 5 }), index, (texts, which) => {
    const record = pick(records, which);
    const { bytes } = record.encoded.frame;
    const from = record.from === 'client' ? 0 : 1;
    const faults = new Injector(rulesIn(texts), 1, vocabulary).faultsFor(record, from === 0) ?? [];
    const { fate, pieces, slowing, ending, afterwards } = decide(from, record, bytes, faults);
    const size = fate === 'truncate' ? faults.at(-1).bytes : fate ? 0 : bytes.length;
    expect(Buffer.concat(pieces)).toEqual(bytes.subarray(0, size));
    for (const notice of [...slowing, ...ending, ...afterwards])
      expect(interventionIn(commentOf(notice))).toEqual({ standsAlone: false, ...notice });
  });
  fc.assert(property, runs(300));
});
