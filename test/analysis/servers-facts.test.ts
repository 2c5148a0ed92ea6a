/** What servers do with cursors, locks and jobs. The files in `captures/` are of real servers in a lab. */
import { describe, expect, test } from 'vitest';
import { be32, bytes, le16, le32, le64 } from '../support/bytes.ts';
import { codesOf, conversationOf, decode, expectFullyDecoded } from '../support/decode.ts';
import { hazelcast, ignite } from '../support/messages.ts';
import { Flow } from '../support/packets.ts';
import { reportOn } from '../support/report.ts';

const real = (name) => `test/analysis/captures/${name}`;
const findingsOf = async (capture) => (await reportOn(capture)).findings.map(({ code }) => code);
const { sized, string } = ignite;

describe('JDBC', () => {
  const hello = (minor, autoClose) =>
    sized(1, le16(2), le16(minor), le16(0), 1, 0, 0, 0, 0, autoClose, 0, 0, string('ERROR'), minor < 8 ? [] : [2, 0]);
  const welcome = sized(1, 2, 8, 0, string(''), le64(0), 12, le32(0));
  const select = [string('PUBLIC'), le32(1), le32(0), string('SELECT 1'), le32(0), 1, 1];
  const page = (isLast) => [isLast, le32(1), le32(1), ignite.int(1)];
  const reply = (...result) => sized(le32(0), result.length > 0 ? 1 : 0, result, 0, 0);
  const query = (isLast) => (flow) =>
    flow.client(sized(2, le64(1), select, 0)).server(reply(2, le64(7), 1, page(isLast), 0));
  const script = (flow) =>
    flow.client(sized(2, le64(1), select, 0)).server(reply(13, le32(2), 0, le64(1), le64(-1), 1, le64(-1), le64(7)));
  const fetchLast = (flow) => flow.client(sized(3, le64(2), le64(7), le32(1))).server(reply(3, page(1)));
  const close = (flow) => flow.client(sized(4, le64(3), le64(7))).server(reply());
  const cancel = (id) => (flow) => flow.client(sized(15, le64(3), le64(id)));

  test.each([
    ['one page', 0, [query(1)], true],
    ['one page, closed', 0, [query(1), close], false],
    ['one page, with autoCloseCursors', 1, [query(1)], false],
    ['two pages', 0, [query(0), fetchLast], true],
    ['two pages, with autoCloseCursors', 1, [query(0), fetchLast], false],
    ['one of two pages, with autoCloseCursors', 1, [query(0)], true],
    ['a cancelled query', 0, [query(0), cancel(1)], false],
    ['a query, when another is cancelled', 0, [query(0), cancel(2)], true],
    ['a query after an update', 0, [script], true],
    ['a query after an update, closed', 0, [script, close], false],
  ])('the cursor of %s', async (_name, autoClose, steps, isLeft) => {
    const flow = new Flow({ port: 10800 }).client(hello(8, autoClose)).server(welcome);
    for (const step of steps) step(flow);
    expectFullyDecoded(await decode(flow.close().capture, { ranges: true }));
    expect(await findingsOf(flow.capture)).toEqual(isLeft ? ['open-cursor'] : []);
  });

  test.each(['jdbc-2.7.pcap', 'jdbc-2.7-control.pcap'])('protocol 2.7 is read whole in %s', async (name) => {
    const records = await decode(real(name), { ranges: true });
    expectFullyDecoded(records);
    expect(records[7].value).toEqual([{ NAME: 'Oslo' }]);
    expect(records[8].fields.query).toBe('SELECT name FROM city WHERE id = ?');
    expect(await findingsOf(real(name))).toEqual([]);
  });
});

describe('a job that fails is an error of its request', () => {
  test('in Ignite 3', async () => {
    const { totals, errors, operations, findings, timeline } = await reportOn(real('failed-job.pcap'));
    expect(totals.errors).toBe(5);
    expect(timeline.steps.reduce((sum, step) => sum + step.errors, 0)).toBe(5);
    expect(errors).toMatchObject([{ op: 'COMPUTE_EXECUTE', count: 5 }]);
    expect(operations.find(({ op }) => op === 'COMPUTE_EXECUTE')).toMatchObject({ requests: 5, errors: 5 });
    expect(findings).toMatchObject([{ text: expect.stringContaining('All 5 COMPUTE_EXECUTE') }]);
    expect(await decode(real('failed-job.pcap'), { filter: findings[0].filter })).toHaveLength(5);
  });

  test('in Ignite 2', async () => {
    const flow = new Flow({ port: 10800 })
      .client(ignite.hello)
      .server(ignite.welcome)
      .client(ignite.request(1, 6000, le32(0), 0, le64(0), string('Task'), 101))
      .server(ignite.reply(1, le64(9)))
      .server(sized(le64(9), le16(5), le16(6001), le32(1), string('Task was cancelled')));
    const { errors } = await reportOn(flow.capture);
    expect(errors).toMatchObject([{ op: 'COMPUTE_TASK_EXECUTE', error: 'Task was cancelled', count: 1 }]);
  });
});

describe('locks', () => {
  test('a direct write of Ignite 3 holds its lock until the commit on another connection', async () => {
    const { findings } = await reportOn(real('ignite3-direct-lock.pcap'));
    expect(findings).toMatchObject([
      { code: 'lock-contention', text: expect.stringMatching(/of 9 in A .* held it for 2.81s/) },
    ]);
  });

  test.each([
    ['CACHE_CONTAINS_KEY', 1011, false],
    ['CACHE_REMOVE_KEY', 1016, true],
  ])('%s in a READ_COMMITTED transaction', async (_op, code, locks) => {
    const flow = new Flow({ port: 10800 })
      .client(ignite.hello)
      .server(ignite.welcome)
      .client(ignite.request(1, 4000, 1, 0, le64(0), 101))
      .server(ignite.reply(1, le32(1)))
      .client(ignite.request(2, code, le32(ignite.hash('c')), 2, le32(1), string('k')))
      .server(ignite.reply(2, 1))
      .client(ignite.put(3, 'k', ignite.int(1)))
      .wait(2e6)
      .client(ignite.request(4, 4001, le32(1), 1))
      .server(ignite.reply(4), ignite.reply(3));
    expect((await findingsOf(flow.capture)).includes('lock-contention')).toBe(locks);
  });
});

describe('Hazelcast', () => {
  const { request, response, frame } = hazelcast;

  test("an executor's long task is no slow request", async () => {
    expect(await findingsOf(real('hazelcast-executor.pcap'))).toEqual([]);
  });

  test.each([
    [0, undefined],
    [5000, true],
  ])('Map.TryRemove with a timeout of %d blocks: %s', async (timeout, blocks) => {
    const flow = new Flow({ port: 5701 })
      .client(request(0x010b00, 1, [le64(1), le64(timeout)], frame(0, 'm'), hazelcast.string('k')))
      .server(hazelcast.final([frame(0xc000, le32(0x010b01), le64(1), 0, 1)]));
    expect((await reportOn(flow.capture)).operations.map((row) => [row.op, row.blocks])).toEqual([
      ['Map.TryRemove', blocks],
    ]);
  });

  test('an XA transaction is open until its commit', async () => {
    const id = [0, Buffer.alloc(16, 7)];
    const created = () =>
      new Flow({ port: 5701 })
        .client(
          request(
            0x140500,
            1,
            le64(1000),
            hazelcast.begin,
            frame(0, le32(1)),
            frame(0, 'g'),
            frame(0, 'b'),
            hazelcast.end,
          ),
        )
        .server(hazelcast.final([frame(0xc000, le32(0x140501), le64(1), 0, id)]));
    const committed = created()
      .client(request(0x140400, 2, [id, 1]))
      .server(response(0x140400, 2));
    expect(await findingsOf(created().close().capture)).toEqual(['open-transaction']);
    expect(await findingsOf(committed.close().capture)).toEqual([]);
  });

  test('the event with the id 0 lacks no request', async () => {
    const records = await decode(real('unsolicited-view.pcapng'), { filter: 'kind == event && id == 0' });
    expect(records.map((it) => [it.op, codesOf(it)])).toEqual([['Client.AddClusterViewListener.MemberGroupsView', []]]);
  });
});

test("an Ignite 3 server's own operation belongs to no request, whatever its id", async () => {
  const framed = (...body) => bytes(be32(bytes(body).length), body);
  const [hello, welcome, , , job, , outcome] = await conversationOf(real('failed-job.pcap'));
  const { id } = (await decode(real('failed-job.pcap')))[4];
  const flow = new Flow({ port: 10800 })
    .client(hello.bytes)
    .server(welcome.bytes)
    .client(job.bytes)
    .server(framed(Number(id), 8, 0, 1), outcome.bytes);
  const events = await decode(flow.capture, { filter: 'kind == event' });
  expect(events.map(({ op, request }) => [op, request])).toEqual([
    ['SERVER_OP', undefined],
    ['COMPUTE_EXECUTE_NOTIFICATION', 3],
  ]);
  expect(codesOf(events[0])).not.toContain('request-not-seen');
});
