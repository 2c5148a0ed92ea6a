import { describe, expect, test } from 'vitest';
import { Balance } from '../../analysis/findings/support/balance.ts';
import { le32, le64 } from '../support/bytes.ts';
import { opened, SECOND, times, tx } from '../support/incidents.ts';
import { ignite } from '../support/messages.ts';
import { merged } from '../support/packets.ts';
import { reportOn } from '../support/report.ts';
import { listening, paged, puts, release, scanRequest } from '../support/work.ts';

const findingsOn = async (flow) => (await reportOn(flow.capture ?? flow)).findings;

function cursors(flow, from, count, isClosed = false) {
  for (let id = from; id < from + count; id++) {
    flow
      .wait(SECOND / 5)
      .client(scanRequest(id))
      .server(ignite.reply(id, le64(id), le32(0), 1));
    if (isClosed) release(flow, id);
  }
  return flow;
}

function refusals(flow) {
  for (let id = 500; id < 540; id++)
    flow
      .wait(SECOND / 10)
      .client(scanRequest(id))
      .server(ignite.error(id, 'Too many open cursors'));
  return flow;
}

describe('a leak', () => {
  test('begins with the first one left open, and explains the errors that follow', async () => {
    const [leak, errors] = await findingsOn(refusals(cursors(cursors(opened(), 1, 50, true), 100, 20)));
    expect(leak).toMatchObject({ code: 'open-cursor', severity: 'warning', subject: { client: '10.0.0.1' } });
    expect(leak.text).toContain('20 cursors on ');
    expect(leak.records[0]).toBe(2 + 50 * 4 + 2);
    expect(errors).toMatchObject({ code: 'errors', cause: 'open-cursor' });
  });

  test('is not made of one stray cursor, which explains nothing', async () => {
    const findings = await findingsOn(refusals(cursors(opened(), 1, 1)).close());
    expect(findings.map(({ code, cause }) => [code, cause])).toEqual([
      ['errors', undefined],
      ['open-cursor', undefined],
    ]);
    expect(findings[1].severity).toBe('info');
  });

  test('is not made of transactions that wait for a reply', async () => {
    const piling = (waits) => {
      const flow = opened();
      for (let id = 1; id <= 12; id++) {
        tx.begin(flow.wait(SECOND / 5), id).client(tx.put(id, id, `k${id}`));
        if (!waits) flow.server(ignite.reply(id));
      }
      return flow;
    };
    const codesOn = async (flow) => (await findingsOn(flow)).map(({ code }) => code);
    expect(await codesOn(piling(false))).toContain('open-transaction');
    expect(await codesOn(piling(true))).not.toContain('open-transaction');
  });

  test('of listeners counts each once, though it is added on every member', async () => {
    const [leak] = await findingsOn('test/analysis/captures/hazelcast-listener-leak.pcap.gz');
    expect(leak).toMatchObject({ code: 'listener-leak', subject: { client: '10.61.0.102', target: 'settings' } });
    expect(leak.text).toMatch(/added (39|40) listeners/);
  });

  test('is not made of listeners that come and go', async () => {
    expect(await findingsOn(listening(40, SECOND, 12))).toEqual([]);
  });

  test('of clients is found after many that were closed', async () => {
    const client = (i) => opened({ clientPort: 41000 + i, micros: (i * SECOND) / 10 });
    const used = (i) => puts(client(i), 2);
    const [leak] = await findingsOn(merged(...times(40, (i) => used(i).close()), ...times(10, (i) => used(40 + i))));
    expect(leak.text).toMatch(/opened 10 clients.*closed none/);
  });

  test('of more than can be followed keeps its first, its newest and its count', () => {
    const balance = new Balance();
    for (let seconds = 0; seconds < 20_000; seconds++) balance.add({ openedAt: { seconds, nanos: 0 } });
    const open = balance.openAt(undefined).map(({ openedAt }) => openedAt.seconds);
    expect([open[0], open.at(-1), open.length + balance.unfollowed]).toEqual([0, 19_999, 20_000]);
    expect(open.length).toBeLessThan(10_000);
  });
});

describe('a piece of work', () => {
  test('in small pages is a warning if it took long, and is told with how it went before', async () => {
    const [slow] = await findingsOn(paged(paged(opened(), 1, 120), 60, 2, 20_000));
    expect(slow).toMatchObject({ code: 'small-pages', severity: 'warning' });
    expect(slow.text).toMatch(/page size of 2: .* 60 pages; before, .* 120 rows in 1 page$/);
    expect(await findingsOn(paged(opened(), 60, 2))).toMatchObject([{ code: 'small-pages', severity: 'info' }]);
  });

  test('in single calls says that it went in batches before', async () => {
    const entries = times(30, (i) => [ignite.int(i), ignite.int(i)]);
    const batched = opened()
      .client(ignite.request(900, 1004, ignite.cache('c'), le32(30), entries))
      .server(ignite.reply(900));
    expect(await findingsOn(puts(batched.wait(SECOND), 100))).toMatchObject([
      { code: 'single-calls', severity: 'info', text: expect.stringContaining('batches of 30') },
    ]);
  });

  test('is not a steady loop', async () => {
    expect(await findingsOn(puts(opened(), 400, 10_000))).toEqual([]);
  });
});
