import { describe, expect, test } from 'vitest';
import { hex } from '../support/bytes.ts';
import { decode } from '../support/decode.ts';
import { call, SECOND, stalling, times, warm } from '../support/incidents.ts';
import { kvak } from '../support/messages.ts';
import { FLAG, Flow, merged } from '../support/packets.ts';
import { reportOn } from '../support/report.ts';

const [CLIENT, SERVER] = [0, 1];
const MS = 1000;
const BACKOFF = [0.2, 0.6, 1.4, 3, 6.2];

/** A connection between the client 10.0.1.c and the server 10.0.2.s, on which both ends send bare ACKs. */
function link(c, s, { micros = 0, clientPort = 40000, ackMicros = [0, 0] } = {}) {
  // With the same numbers, two connections would be one that is seen on both sides of a NAT.
  const seq = [1e8 * c + 1e7 * s + clientPort, 1e8 * s + 1e7 * c + 2 * clientPort];
  const flow = Object.assign(new Flow({ micros, clientPort, seq }), {
    hosts: [hex(`0a00010${c}`), hex(`0a00020${s}`)],
  });
  return exchange(flow, 6, ackMicros);
}

/** Gets, which the client and the server acknowledge after these times. */
function exchange(flow, count, [byClient, byServer] = [0, 0], pause = 0) {
  for (let id = 1; id <= count; id++) {
    flow.wait(pause).client(kvak.get(id, `k${flow.micros}`));
    flow.wait(byServer).add(SERVER, FLAG.ack).server(kvak.found(id, 'v'));
    flow.wait(byClient).add(CLIENT, FLAG.ack);
  }
  return flow;
}

const captureOf = (flows) =>
  merged(...flows.map(({ segments, hosts }) => ({ segments: segments.map((it) => ({ ...it, hosts })) })));

const findingsOn = async (...flows) => (await reportOn(captureOf(flows))).findings;
const causesOn = async (...flows) =>
  (await findingsOn(...flows)).filter(({ cause }) => !cause).map(({ code, subject }) => [code, subject]);

/** A request or a reply with a value of this size. */
const send = (flow, side, size = 1) =>
  side === CLIENT
    ? flow.client(kvak.add(50, 'k', 'v'.repeat(size)))
    : flow.client(kvak.get(50, 'k')).server(kvak.found(50, 'v'.repeat(size)));

const finish = (flow, side) => (side === CLIENT ? flow.server(kvak.added(50)) : flow).add(CLIENT, FLAG.ack);

function resend(flow, seconds) {
  const sent = flow.segments.at(-1);
  flow.segments.push(...seconds.map((after) => ({ ...sent, micros: sent.micros + after * SECOND })));
  return flow.wait(seconds.at(-1) * SECOND);
}

const dead = (flow, side, size) => resend(send(flow, side, size), BACKOFF);

/** The receiver of the latest segment goes on acknowledging only what came before it. */
function unheard(flow, { side, seq }) {
  flow.add(1 - side, FLAG.ack).segments.at(-1).ack = seq;
  return flow;
}

function closeWindow(flow, side, micros) {
  flow.add(side, FLAG.ack).segments.at(-1).window = 0;
  return flow.wait(micros).add(side, FLAG.ack);
}

const THE_CLIENT = { client: '10.0.1.1' };
const THE_SERVER = { server: '10.0.2.1:3000' };

describe.each([
  ['a client with three servers', THE_CLIENT, CLIENT, (i, options) => link(1, i + 1, options)],
  ['a server with three clients', THE_SERVER, SERVER, (i, options) => link(i + 1, 1, options)],
])('%s', (_, subject, sick, linkOf) => {
  const each = (make) => times(3, (i) => make(linkOf(i)));
  const delayAt = (side, micros) => (side === CLIENT ? [micros, 0] : [0, micros]);

  test('stops reading, with a filter that shows the examples', async () => {
    const flows = each((flow) => closeWindow(flow, sick, 3 * SECOND));
    const findings = await findingsOn(...flows);
    expect(findings).toMatchObject([{ code: 'stopped-reading', severity: 'warning', subject }]);
    const shown = await decode(captureOf(flows), { filter: findings[0].filter });
    expect(shown.map(({ n }) => n)).toEqual(expect.arrayContaining(findings[0].records));
    expect(shown.filter(({ kind }) => kind === 'notice')).toEqual([]);
  });

  test('may close its window for a moment', async () => {
    expect(await causesOn(...each((flow) => closeWindow(flow, sick, 100 * MS)))).toEqual([]);
  });

  describe.each([
    ['requests', CLIENT],
    ['replies', SERVER],
  ])('whose %s are held up', (_, side) => {
    test('is behind a slow path', async () => {
      const flows = each((flow) => exchange(flow, 30, delayAt(1 - side, 90 * MS)));
      expect(await causesOn(...flows)).toEqual([['slow-path', subject]]);
    });

    test('is not behind a slow path for delayed ACKs', async () => {
      const flows = each((flow) => exchange(flow, 70, delayAt(1 - side, 42 * MS)));
      expect((await findingsOn(...flows)).map(({ code }) => code)).not.toContain('slow-path');
    });

    test('is cut off', async () => {
      const causes = await causesOn(...each((flow) => finish(dead(flow, side), side)));
      expect(causes).toEqual([[sick === SERVER && side === CLIENT ? 'server-stalled' : 'packet-loss', subject]]);
    });

    test('has lost its old connections, while new ones work', async () => {
      const fresh = linkOf(0, { micros: 4 * SECOND, clientPort: 41000 });
      expect(await causesOn(...each((flow) => dead(flow, side)), fresh)).toEqual([['connections-dropped', subject]]);
    });

    test('was only cut off, if the new connection comes after the last resend that failed', async () => {
      const fresh = linkOf(0, { micros: 5 * SECOND, clientPort: 41000 });
      const findings = await findingsOn(...each((flow) => finish(dead(flow, side), side)), fresh);
      expect(findings.map(({ code }) => code)).not.toContain('connections-dropped');
    });

    test.each([
      [1400, true],
      [100, false],
    ])('has an MTU too small if %d bytes are stuck while packets come back: %s', async (size, isMtu) => {
      const flows = each((flow) => unheard(dead(flow, side, size), flow.segments.at(-1)));
      const [first] = await findingsOn(...flows);
      expect([first.code === 'mtu-black-hole', first.subject]).toEqual([isMtu, subject]);
    });

    test('has an MTU too small, seen from behind the loss', async () => {
      const flows = each((flow) => {
        const lost = send(flow, side, 1400).segments.pop();
        for (let id = 60; id < 63; id++)
          unheard(flow.wait(SECOND).send(side, side === CLIENT ? kvak.get(id, 'k') : kvak.found(id, 'v')), lost);
        return flow;
      });
      expect((await causesOn(...flows))[0]).toEqual(['mtu-black-hole', subject]);
    });

    test('loses packets', async () => {
      const flows = each((flow) => times(4, () => finish(resend(send(flow, side), [0.21]), side))[0]);
      expect(await causesOn(...flows)).toEqual([['packet-loss', subject]]);
    });
  });
});

test('one client of many that is cut off is blamed, and not the server', async () => {
  expect(await causesOn(dead(link(1, 1), SERVER), link(2, 1), link(3, 1))).toEqual([['packet-loss', THE_CLIENT]]);
});

test('no host is blamed when all paths fail', async () => {
  const flows = times(4, (i) => dead(link(1 + (i >> 1), 1 + (i & 1)), SERVER));
  expect((await causesOn(...flows)).map(([code, subject]) => [code, subject ?? {}])).toEqual([['packet-loss', {}]]);
});

test('a path that was slow from the start stands out from its peers', async () => {
  const far = (c) => link(c, 1, { ackMicros: [80 * MS, 0] });
  expect(await findingsOn(far(1), link(2, 1), link(3, 1))).toMatchObject([
    { code: 'slow-path', severity: 'info', subject: THE_CLIENT },
  ]);
  expect(await findingsOn(far(1), far(2), far(3))).toEqual([]);
});

test('a request on a connection that was closed as idle is told from one that was waiting', async () => {
  const idle = link(1, 1)
    .wait(4 * SECOND)
    .add(SERVER, FLAG.fin | FLAG.ack)
    .add(CLIENT, FLAG.ack);
  expect(await findingsOn(send(idle.wait(SECOND), CLIENT).reset(SERVER))).toMatchObject([
    { code: 'closed-without-answer', subject: THE_SERVER, text: expect.stringContaining('idle for 4.00s') },
  ]);
  const [forgotten] = await findingsOn(send(link(1, 1).wait(4 * SECOND), CLIENT).reset(SERVER));
  expect(forgotten.next).toContain('NAT');
  const [waiting] = await findingsOn(send(link(1, 1).wait(4 * SECOND), CLIENT).close(SERVER));
  expect(waiting.text).not.toContain('idle');
});

describe('a stall', () => {
  test('is another finding after more than a minute', async () => {
    const twice = async (gap) =>
      (await reportOn(stalling(2 * SECOND, call(stalling(2 * SECOND).wait(gap), 1)).capture)).findings;
    expect(await twice(50 * SECOND)).toMatchObject([{ code: 'server-stalled' }]);
    expect((await twice(70 * SECOND)).map(({ code, cause }) => [code, cause])).toEqual(
      times(2, () => ['server-stalled', undefined]),
    );
  });

  test("is not called unacknowledged for another connection's resends", async () => {
    const other = warm({ clientPort: 41000 }).add(CLIENT, FLAG.ack).client(kvak.get(50, 'k'));
    const { findings } = await reportOn(merged(resend(other, BACKOFF), stalling(2 * SECOND, warm().wait(3 * SECOND))));
    expect(findings.find(({ code }) => code === 'server-stalled').text).toContain('Its TCP acknowledged');
  });
});
