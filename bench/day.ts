/** A day of healthy KVAK traffic among all that a host sees besides. */

import type { Side, Timestamp } from '../capture/stream.ts';
import { PCAP } from '../capture/writer/file-format.ts';
import { PacketMaker } from '../capture/writer/packet-maker.ts';
import { kvakPacket, START_SECONDS } from './load.ts';

export const DAY_HOURS = 24;
const SECONDS_AT_ONCE = 60;
const POOLED = 4;
const [KVAK, HTTP, UNKNOWN] = [3000, 80, 7777];
const FOUND = Buffer.from('\x01\x01a value of some length');
const REQUEST = Buffer.from('GET /health HTTP/1.1\r\nHost: app\r\n\r\n');
const RESPONSE = Buffer.from('HTTP/1.1 204 No Content\r\n\r\n');

/**
 * Each second has calls on pooled connections, and a new client of which every fourth never closes and every fourth
 * closes only its own end. There is also a foreign connection that stays open, or a handshake that is never completed.
 */
export function* simulatedDay(): Generator<{ readonly hour: number; readonly bytes: Buffer }> {
  let blocks: Buffer[] = [PCAP.header];
  let [second, micros, connections, calls] = [0, 0, 0, 0];
  const at = (): Timestamp => {
    micros += 200;
    return { seconds: START_SECONDS + second, nanos: 1000 * micros, digits: 6, packet: 0, source: 'day' };
  };
  const open = (port: number): PacketMaker => {
    const client = {
      address: `198.18.${(connections >> 8) & 0xff}.${connections & 0xff}`,
      port: 20_000 + (second % 30_011),
    };
    return new PacketMaker([client, { address: '192.0.2.1', port }], ++connections, at(), PCAP, (block) =>
      blocks.push(block),
    );
  };
  const send = (maker: PacketMaker, side: Side, bytes: Buffer): void => maker.data(side, bytes, 0, bytes.length, at());
  const call = (maker: PacketMaker): void => {
    send(maker, 0, kvakPacket(++calls, 3, Buffer.from(`item:${calls}`)));
    send(maker, 1, kvakPacket(calls, 4, FOUND));
  };
  const pool = Array.from({ length: POOLED }, () => open(KVAK));
  while (second < DAY_HOURS * 3600) {
    for (const maker of pool) call(maker);
    const visitor = open(KVAK);
    call(visitor);
    for (const side of ([[0, 1], [], [0, 1], [0]] as const)[second % 4] ?? []) visitor.close(side, 'fin', at());

    const before = blocks.length;
    const foreign = open(second % 3 === 0 ? HTTP : UNKNOWN);
    if (second % 3 === 0) for (const side of [0, 1] as const) send(foreign, side, side === 0 ? REQUEST : RESPONSE);
    else if (second % 3 === 1) send(foreign, 0, Buffer.from([1]));
    else blocks.length = Math.min(blocks.length, before + 2);

    micros = 0;
    if (++second % SECONDS_AT_ONCE > 0) continue;
    yield { hour: second / 3600, bytes: Buffer.concat(blocks) };
    blocks = [];
  }
}
