/** Incidents that were staged on real clusters, and what the report must blame for each. */
import { expect, test } from 'vitest';
import { rootCauseOf } from '../../records/text/root-cause.ts';
import { decode } from '../support/decode.ts';
import { reportOn } from '../support/report.ts';

test.each([
  [
    'hazelcast-slow-processor',
    { code: 'held-up', subject: { client: '10.61.0.103', target: 'baskets', key: 'basket-0' } },
    /RecalcTotals.* took 70\dms.*held up \d+ other requests/,
  ],
  [
    'ignite-exchange-blocked',
    { code: 'held-up', subject: { client: '127.0.0.121', target: 'ledger', key: 42 } },
    /A transaction .* stayed open for 9\.02s.*First to wait was CACHE_CREATE_WITH_NAME on tmp_export/,
  ],
  [
    'ignite3-held-lock',
    { code: 'held-up', subject: { client: '127.0.0.121' } },
    /UPDATE balance SET qty = \? .*at least .* for the same data failed/,
  ],
  [
    'hazelcast-hit-collapse',
    { code: 'misses', subject: { target: 'catalog' } },
    /fell from 96% to 4\.\d%.*Map\.Clear on catalog by 10\.61\.0\.103/,
  ],
  [
    'hazelcast-queue-full',
    { code: 'rate-drop', subject: { op: 'Queue.Poll', target: 'emails' } },
    /from 10\.61\.0\.103 .*stopped.* while 105 more items came/,
  ],
  [
    'ignite-index-dropped',
    { code: 'slow-query', subject: { statement: 'SELECT id, total FROM orders WHERE owner = ?' } },
    /went from \d\.\d+ms to 5\d\dms.*after "DROP INDEX ix_owner" by 127\.0\.0\.131/,
  ],
])('%s is one incident, whose filters show its examples', async (name, cause, text) => {
  const path = `test/analysis/captures/${name}.pcap.gz`;
  const { findings } = await reportOn(path);
  expect(findings.filter((it) => !it.cause)).toMatchObject([{ ...cause, severity: 'warning' }]);
  expect(findings[0].text).toMatch(text);
  expect(findings.map(({ code }) => code)).not.toContain('server-stalled');
  for (const { filter, records } of findings)
    expect((await decode(path, { filter })).map(({ n }) => n)).toEqual(expect.arrayContaining(records));
});

test.each([
  [
    'a.b.WrapperException: x; caused by java.lang.ClassNotFoundException: com.shop.V2',
    'ClassNotFoundException: com.shop.V2',
  ],
  [
    'class org.apache.ignite.CacheException: read-only\n\tat org.apache.Foo.bar(Foo.java:1)',
    'CacheException: read-only',
  ],
  ['no such cache', 'no such cache'],
])('the root cause of %j', (error, root) => expect(rootCauseOf(error)).toBe(root));
