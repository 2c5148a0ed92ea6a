import fc from 'fast-check';
import { expect, test } from 'vitest';
import { be32, le64 } from '../support/bytes.ts';
import { damage, damaged, expectSound } from '../support/damage.ts';
import { codesOf, decodeBare } from '../support/decode.ts';
import { hazelcast } from '../support/messages.ts';
import { runs } from '../support/runs.ts';

/** As a real client wrote it. */
const CONFIG = Buffer.from(
  '0000000f6e696768746c792d4f736c6f353839ffffff9caced00057e72002c636f6d2e68617a656c636173742e6a65742e636f6e6669672e50726f63657373696e6747756172616e74656500000000000000001200007872000e6a6176612e6c616e672e456e756d000000000000000012000078707400044e4f4e45000000000000271001000000000000ffffffe000000000ffffffe000000000ffffffe00000000000000000ffffffff0100ffffffffffffffff0000000000000000',
  'hex',
);

test('Jet.SubmitJob names its job', async () => {
  const config = hazelcast.data(-2, 1, be32(-10004), be32(0), CONFIG);
  const submit = hazelcast.request(0xfe0100, 1, [le64(1), 1, Buffer.alloc(16)], hazelcast.string('dag'), config);
  const [record] = await decodeBare('hazelcast', submit);
  expect(record.value).toBe('nightly-Oslo589');
  expect(record.fields.jobConfig).toMatchObject({
    $type: 'IdentifiedDataSerializable',
    factoryId: -10004,
    classId: 0,
    hex: CONFIG.toString('hex'),
    strings: expect.arrayContaining(['nightly-Oslo589']),
    content: { snapshotIntervalMillis: '10000', metrics: true, timeoutMillis: '0' },
  });
  expect(codesOf(record)).toEqual([]);
});

test("a job's damaged settings cause no fault of ours", async () => {
  const property = fc.asyncProperty(damage, async (edits) => {
    const config = hazelcast.data(-2, 1, be32(-10004), be32(0), damaged(CONFIG, edits));
    const submit = hazelcast.request(0xfe0100, 1, [le64(1), 1, Buffer.alloc(16)], hazelcast.string('dag'), config);
    const records = await decodeBare('hazelcast', submit, { ranges: true });
    expectSound(records);
    expect(records.flatMap(codesOf)).not.toContain('internal-error');
  });
  await fc.assert(property, runs(40));
});
