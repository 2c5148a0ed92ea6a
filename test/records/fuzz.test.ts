import fc from 'fast-check';
import { expect, test } from 'vitest';
import { holdsBytes } from '../../dissectors/engine/value.ts';
import { PROTOCOLS } from '../../dissectors/registry.ts';
import { compileFilter } from '../../records/filter/filter.ts';
import { FilterError } from '../../records/filter/filter-error.ts';
import { MEMBERS } from '../../records/filter/members.ts';
import { warnOfUnknownOperation } from '../../records/filter/reach.ts';
import { Vocabulary } from '../../records/filter/vocabulary.ts';
import { trafficOf } from '../support/decode.ts';
import { runs } from '../support/runs.ts';

test('filters', async () => {
  const vocabulary = new Vocabulary(PROTOCOLS);
  const bulk = (await trafficOf('samples/hazelcast-map.pcap')).filter(({ items }) => items).slice(0, 2);
  const packed = (await trafficOf('samples/content/compressed-bytes.pcapng'))
    .filter(({ message }) => holdsBytes(message.value))
    .slice(0, 4);
  const records = [...(await trafficOf('samples/ignite-objects.pcapng')).slice(28, 36), ...bulk, ...packed];
  const name = fc.constantFrom(
    ...MEMBERS.keys(),
    'value.home.city',
    'value.content.hex',
    'values.0',
    'keys.length',
    'content',
    'tcp.stream',
    'fields.__proto__',
    'constructor',
    'ignite.flags.error',
    'ignite.data.content',
  );
  const operator = fc.constantFrom('==', '!=', '<', '>=', 'contains', 'matches', 'in');
  const literal = fc.oneof(
    fc.constantFrom(
      '1',
      '-1.5e400',
      '5ms',
      '1constructor',
      '0x',
      '12:00',
      'Dec 20, 2026 07:16:13 UTC',
      '10.0.0.0/33',
      '[::1]:99999',
      '::ffff:1.2.3.4/0',
      'fe80::1%lo',
      '"host:1"',
      'Map.Gte',
      '9999-99-99',
      '{1..2, a}',
      '"(a*)*\\"',
      '"\\p{"',
    ),
    fc.string(),
    fc.string().map(JSON.stringify),
  );
  const part = fc.oneof(
    fc.tuple(name, operator, literal).map((words) => words.join(' ')),
    name,
    fc.constantFrom('(', ')', '!', '&&', 'or'),
    literal,
  );
  const property = fc.property(fc.array(part, { maxLength: 4 }), fc.constantFrom(' ', ' && '), (parts, joint) => {
    const expression = parts.join(joint);
    try {
      const filter = compileFilter(expression, vocabulary);
      warnOfUnknownOperation(expression, PROTOCOLS, () => {});
      for (const record of records)
        expect(filter.matches(record) || (filter.withBulk ?? filter).matches(record)).toBeTypeOf('boolean');
    } catch (error) {
      if (!(error instanceof FilterError)) throw error;
      expect(error.position).toBeLessThanOrEqual(expression.length);
    }
  });
  await fc.assert(property, runs(600));
});
