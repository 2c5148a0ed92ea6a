import { expect, test } from 'vitest';
import { DropCount, mayBeAsked } from '../../capture/input/drop-count.ts';
import { PacketDecoder } from '../../capture/packet-decoder.ts';
import { StandstillGuard } from '../../capture/tap/standstill.ts';
import { KeyLog } from '../../capture/tls/key-log.ts';
import { SecretWait } from '../../capture/tls/secret-wait.ts';
import { RareWarnings } from '../../cli/printing/rare-warnings.ts';
import { PROTOCOLS } from '../../dissectors/registry.ts';
import { DEFAULT_LIMITS } from '../../records/limits.ts';
import { RecordPipeline } from '../../records/pipeline.ts';
import { runSource } from '../../records/run-source.ts';
import { inputOf } from '../../records/sources/byte-input.ts';
import { CaptureSource } from '../../records/sources/capture-source.ts';
import { LiveClock } from '../../records/sources/live-clock.ts';
import { NameWait } from '../../records/streams/name-wait.ts';
import { bytes, le16, le32 } from '../support/bytes.ts';
import { kvak } from '../support/messages.ts';
import { calls, FLAG, Flow, framesOf, merged, pcapngBlocks, START_SECONDS } from '../support/packets.ts';

const START = START_SECONDS * 1e6;
const WAITING = { reads: 1, lastPacket: START, isMidPacket: false };

/** Ticks ten times a second, and gives the clock in milliseconds after the last packet. */
function ticked(clock, fromMs, untilMs, stateAt = () => WAITING) {
  for (let ms = fromMs; ms <= untilMs; ms += 100) clock.tick(START / 1000 + ms, stateAt(ms));
  return (clock.readUntil - START) / 1000;
}

test("a quiet stream's clock goes on from its last packet, whatever our own says", () => {
  expect(ticked(new LiveClock(false), 9e6, 9e6 + 500)).toBeLessThan(0);
  expect(ticked(new LiveClock(false), 9e6, 9e6 + 3000)).toBe(2150);
});

test("our own capture's clock stays behind what libpcap may hold, and needs no packet", () => {
  expect(ticked(new LiveClock(true), 0, 3000, () => ({ ...WAITING, lastPacket: undefined }))).toBe(1800);
});

test.each([true, false])('the clock stands while input waits, or has stopped in mid-packet (own: %s)', (isOwn) => {
  for (const stateAt of [
    (ms) => ({ ...WAITING, reads: ms }),
    (ms) => ({ ...WAITING, reads: Math.floor(ms / 200) }),
    () => ({ ...WAITING, isMidPacket: true }),
  ])
    expect(ticked(new LiveClock(isOwn), 0, 5000, stateAt)).toBeLessThan(0);
});

test.each([true, false])(
  'a time in which we were stopped counts only once the pipe was seen empty (own: %s)',
  (isOwn) => {
    const clock = new LiveClock(isOwn);
    ticked(clock, 0, 500);
    expect(ticked(clock, 9000, 9200)).toBeLessThan(0);
    expect(ticked(clock, 9300, 9400)).toBeGreaterThan(8000);
  },
);

test('the clock stands behind what waits for a name or a secret', () => {
  const emitted = [];
  const names = new NameWait((record) => emitted.push(record));
  names.add({ at: { seconds: START_SECONDS, nanos: 0 }, message: { missingNames: ['a'], footprint: 0 }, detach() {} });
  expect([names.timePassed(START + 1e6), emitted.length]).toEqual([START, 0]);
  expect([names.timePassed(START + 3e6), emitted.length]).toEqual([START + 3e6, 1]);

  const secrets = new SecretWait(new KeyLog());
  secrets.timePassed(1);
  secrets.hold({ retry() {} }, 0, () => {});
  expect(secrets.timePassed(2)).toBe(1);
  secrets.finish();
  expect(secrets.timePassed(3)).toBe(3);
});

async function eventsOf(capture, limits = DEFAULT_LIMITS) {
  const events = [];
  const source = new CaptureSource([{ ...inputOf(capture), size: capture.length }], limits);
  const sink = {
    record() {},
    timePassed: (micros) => events.push(micros - START),
    connectionEnded: ({ conn, ending }) => events.push(`${conn} ${ending.reason}`),
  };
  for await (const _ of runSource(source, sink, { settings: { limits, protocols: PROTOCOLS } }));
  return { events, dropped: source.dropped };
}

test("a file's end tells its last packet's time before its connections end", async () => {
  const flow = new Flow().client(kvak.get(1, 'k')).wait(5e6).add(1, FLAG.ack);
  expect((await eventsOf(flow.capture)).events).toEqual([flow.micros, '1 input-ended']);
});

test("idle connections end on the input's clock, and half-open ones sooner", async () => {
  const busy = calls({ clientPort: 1 });
  for (let id = 4; id < 400; id++) busy.wait(10e6).client(kvak.get(id, 'k')).server(kvak.found(id, 'v'));
  const idle = calls({ clientPort: 2, micros: 1e6, seq: [1e8, 2e8] });
  const halfOpen = new Flow({ clientPort: 3, micros: 2e6, seq: [3e8, 4e8] });
  const capture = merged(busy, idle, halfOpen);
  const { events } = await eventsOf(capture, { ...DEFAULT_LIMITS, idleSeconds: 3600 });
  expect(events).toEqual(['3 idle', '2 idle', busy.micros, '1 input-ended']);
  expect((await eventsOf(capture)).events.join()).not.toContain('idle');
});

test("each of pcapng's statistics raises the count of dropped packets", async () => {
  const { section, describe, block } = pcapngBlocks();
  const statistics = (dropped) => block(5, [0, 0, 0].map(le32), le16(5), le16(8), le32(dropped), le32(0));
  const { dropped } = await eventsOf(bytes(section(), describe(1), statistics(3), statistics(10)));
  expect(dropped).toMatchObject({ packets: 10, bytes: 0 });
});

function liveDecoder(segments) {
  const events = [];
  const sink = { record: ({ kind }) => events.push(kind), connectionEnded: () => events.push('ended') };
  const decoder = new PacketDecoder(
    new RecordPipeline({ limits: DEFAULT_LIMITS, protocols: PROTOCOLS }, sink),
    DEFAULT_LIMITS,
  );
  for (const { frame, micros } of framesOf(segments)) {
    const at = { seconds: START_SECONDS, nanos: 1000 * micros, digits: 6, packet: 0, source: '' };
    decoder.packet({ at, linkType: 1, bytes: frame, start: 0, end: frame.length, wireLength: frame.length });
  }
  const after = (seconds) => {
    events.length = 0;
    decoder.timePassed(START + seconds * 1e6);
    return events;
  };
  return { decoder, after };
}

test('with no further packet, time ends a reset connection and gives up holes', () => {
  expect(liveDecoder(calls().reset(1).segments).after(1)).toEqual(['ended']);

  const acknowledged = liveDecoder(calls().add(0, FLAG.ack).segments.toSpliced(-2, 1));
  expect(acknowledged.after(0.01)).toEqual([]);
  expect(acknowledged.after(1)).toEqual(['notice']);
  expect(acknowledged.decoder.missedBytes).toBe(kvak.found(3, 'value3').length);

  const mayBeResent = liveDecoder(calls().client(kvak.get(4, 'a')).client(kvak.get(5, 'b')).segments.toSpliced(-2, 1));
  expect(mayBeResent.after(9)).toEqual([]);
  expect(mayBeResent.after(11)).toContain('notice');
});

test('replies that came while the relay stood still are passed on before its clock moves', async () => {
  const [events, standstills] = [[], []];
  const sink = { open: () => ({ data: (side, _bytes, _start, _end, at) => events.push([side, at.seconds]) }) };
  const guard = new StandstillGuard(sink, (micros) => standstills.push(micros));
  const at = (seconds) => ({ seconds, nanos: 0 });
  const connection = guard.open({}, at(1));
  const data = (side) => connection.data(side, Buffer.alloc(1), 0, 1, at(6));
  data(0);
  data(1);
  expect(guard.isCaughtUp(at(6))).toBe(false);
  await new Promise(setImmediate);
  data(1);
  await new Promise(setImmediate);
  expect(guard.isCaughtUp(at(6))).toBe(true);
  expect([events.join(' '), standstills]).toEqual(['1,1 0,6 1,6', [5e6]]);
});

test("tcpdump's answers are running totals, and no part of its complaint", () => {
  const drops = new DropCount();
  for (const count of [5, 9])
    drops.hear(`tcpdump: 1 packet captured, 20 packets received by filter, ${count} packets dropped by kernel\n`);
  drops.hear('tcpdump: the interface went down');
  expect([drops.packets, drops.said]).toEqual([9, 'tcpdump: the interface went down']);
  const asked = ['4.9.3', '4.99.1', '4.99.3', '4.99.10', '5.0.0'].filter((it) => mayBeAsked(`tcpdump version ${it}\n`));
  expect(asked).toEqual(['4.99.3', '4.99.10', '5.0.0']);
});

test('a day of drops and warnings takes a few hundred lines, and the first is said at once', () => {
  const lines = [];
  const source = { live: true, dropped: { packets: 2, bytes: 0 } };
  const rare = new RareWarnings(source, (text) => lines.push(text));
  rare.look(0);
  expect(lines).toEqual(['dropped so far: 2 packets; the figures lack what was dropped']);
  for (let second = 1; second <= 86_400; second++) {
    source.dropped = { packets: 2 + second, bytes: 0 };
    rare.warn(`trouble ${second}`);
    rare.look(1000 * second);
  }
  expect(lines.length).toBeLessThan(350);
  expect(lines.at(-1)).toMatch(/^trouble 8\d+ \(and 599 warnings left out before it\)$/);
});
