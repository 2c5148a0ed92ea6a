import { expect, test } from 'vitest';
import { bytes } from '../support/bytes.ts';
import { codesOf, decode } from '../support/decode.ts';
import { kvak } from '../support/messages.ts';
import { calls, captureOf, ethernet, FLAG, Flow, framesOf, ipv4, pcap, tcp } from '../support/packets.ts';
import { reportOn } from '../support/report.ts';

/** Enough packets, and time between them, for a reset to be believed. */
const CALLS = 300;
const long = calls({}, CALLS).segments.map((segment) => ({ ...segment, micros: segment.micros * 10 }));
const [syn, synAck] = long;
const bare = (segment, flags, changes) => ({ ...segment, flags, payload: bytes(), ...changes });
const refusal = bare(synAck, FLAG.rst | FLAG.ack, { seq: 0 });
const later = (micros) => (segment) => ({ ...segment, micros: segment.micros + micros });

async function read(capture) {
  const notices = (await decode(capture)).filter(({ kind }) => kind === 'notice');
  const { connections, findings } = await reportOn(capture);
  const texts = notices.map(({ diagnostics }) => diagnostics[0].text);
  return { notices: notices.flatMap(codesOf), texts, connections, findings: findings.map(({ code }) => code) };
}

test.each([
  [
    'during the opening',
    [syn, bare(synAck, FLAG.ack, { seq: 7e8, ack: 900 }), bare(syn, FLAG.rst, { seq: 900 }), ...long],
    [],
  ],
  ['that refused the first SYN', [syn, refusal, ...long], ['connect-refused']],
  ['outside the window', long.toSpliced(9, 0, bare(long[9], FLAG.rst, { seq: 2e9 })), ['reset-ignored']],
  ['that never arrived', long.toSpliced(9, 0, bare(long[9], FLAG.rst)), ['reset-ignored']],
])('a reset %s loses nothing', async (_how, segments, notices) => {
  expect(await read(captureOf(segments))).toMatchObject({
    notices,
    connections: [{ messages: 2 * CALLS, closedHow: undefined, connectFailure: undefined }],
  });
});

test('bytes that follow a believed reset are decoded as a new connection', async () => {
  const reset = bare(long[8], FLAG.rst);
  const others = calls({ clientPort: 40001, micros: 1e5 }, CALLS).segments.map((it) => ({
    ...it,
    micros: it.micros * 2,
  }));
  const { connections } = await read(
    captureOf([...long.slice(0, 8), reset, ...others, ...long.slice(8).map(later(1e6))]),
  );
  expect(connections.map(({ messages }) => messages)).toEqual([6, 2 * CALLS, 2 * CALLS - 6]);
});

test.each([
  ['closed', (flow) => flow.close(), 1000],
  ['reset', (flow) => flow.reset(1), 1000],
  ['abandoned', (flow) => flow, 60e6],
])('a new connection may have the ports and numbers of a %s one', async (_how, end, micros) => {
  const { connections } = await read(captureOf([...end(calls()).segments, ...calls({ micros }).segments]));
  expect(connections).toMatchObject(Array(2).fill({ messages: 6, retransmissions: 0 }));
});

const unreachable = ethernet(
  ipv4(bytes(3, 3, Buffer.alloc(6), ipv4(tcp(syn)).subarray(0, 28)), { side: 1, protocol: 1 }),
);

test.each([
  ['refused', captureOf([syn, refusal, later(5e5)(syn), later(5e5)(refusal)]), 'a reset answered'],
  ['unreachable', pcap([...framesOf([syn]), { frame: unreachable, micros: 2000 }]), 'ICMP'],
  ['unanswered', captureOf([0, 1e6, 3e6].map((micros) => later(micros)(syn))), 'no answer to 3 SYNs in 3.00s'],
])('an attempt that was %s is said once', async (connectFailure, capture, text) => {
  const { texts, connections, findings } = await read(capture);
  expect([texts, connections]).toMatchObject([[expect.stringContaining(text)], [{ connectFailure }]]);
  expect(findings).not.toContain('one-direction');
});

test('a SYN at the very end, or with only its direction captured, has not failed', async () => {
  for (const segments of [[syn], long.filter(({ side }) => side === 0)]) {
    const { notices, connections } = await read(captureOf(segments));
    expect(notices).not.toContain('connect-unanswered');
    expect(connections[0].connectFailure).toBeUndefined();
  }
});

test('the time that an opening took runs from the first SYN', async () => {
  expect(await read(captureOf([syn, ...long.map(later(1e6))]))).toMatchObject({
    texts: ['the connection took 1.00s and 2 SYNs to open'],
    connections: [{ connectUs: 1_001_000 }],
  });
});

test('each direction has its own longest silence', async () => {
  const flow = new Flow().client(kvak.get(1, 'a')).server(kvak.found(1, 'b'));
  for (const id of [2, 3, 4]) flow.wait(1e6).client(kvak.get(id, 'a'));
  const { connections, notices } = await read(flow.server(kvak.found(2, 'b')).capture);
  expect(connections).toMatchObject([{ clientSilenceUs: 1_000_200, serverSilenceUs: 3_000_400 }]);
  expect(notices).not.toContain('unacknowledged');
});

test('bytes that are sent again and again have waited until the ACK, or the last try', async () => {
  const stalled = [...long.slice(0, 5), ...[2e5, 6e5, 14e5].map((micros) => later(micros)(long[4]))];
  expect(await read(captureOf([...stalled, ...long.slice(5).map(later(2e6))]))).toMatchObject({
    texts: ['bytes from 10.0.0.1:40000 were acknowledged only after 2.00s and 3 retransmissions'],
    connections: [{ clientUnacknowledgedUs: 2_001_000, retransmissions: 3 }],
  });
  const { texts, findings } = await read(captureOf(stalled.slice(4)));
  expect(texts).toContain('bytes from 10.0.0.1:40000 were still unacknowledged after 1.40s and 3 retransmissions');
  expect(findings).not.toContain('one-direction');
});
