import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PROTOCOLS } from '../../dissectors/registry.ts';
import { compileFilter } from '../../records/filter/filter.ts';
import { FilterError } from '../../records/filter/filter-error.ts';
import { Vocabulary } from '../../records/filter/vocabulary.ts';
import { trafficOf } from '../support/decode.ts';
import { runs } from '../support/runs.ts';

test('filters', async () => {
  const vocabulary = new Vocabulary(PROTOCOLS);
  const records = (await trafficOf('samples/ignite-objects.pcapng')).slice(28, 36);
  const name = fc.constantFrom(
    'n',
    'key',
    'value',
    'value.home.city',
    'latency',
    'time',
    'src',
    'status',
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
      for (const record of records) expect(compileFilter(expression, vocabulary).matches(record)).toBeTypeOf('boolean');
    } catch (error) {
      if (!(error instanceof FilterError)) throw error;
      expect(error.position).toBeLessThanOrEqual(expression.length);
    }
  });
  await fc.assert(property, runs(60));
});
