/** Makes large captures of the recorded workloads. */

import { closeSync, openSync, writeFileSync } from 'node:fs';
import { fileInput } from '../capture/input/input.ts';
import { microsBetween, type Side, type Timestamp } from '../capture/stream.ts';
import { PCAP } from '../capture/writer/file-format.ts';
import { PacketMaker } from '../capture/writer/packet-maker.ts';
import { PROTOCOLS } from '../dissectors/registry.ts';
import { DEFAULT_LIMITS } from '../records/limits.ts';
import type { TrafficRecord } from '../records/record.ts';
import { runSource } from '../records/run-source.ts';
import { CaptureSource } from '../records/sources/capture-source.ts';

export interface Sent {
  readonly conn: number;
  readonly side: Side;
  /** Since the first message. */
  readonly micros: number;
  readonly bytes: Buffer;
}

export const START_SECONDS = 1_800_000_000;
const MEMCACHE = { port: 11211, headerSize: 24, request: 0x80, response: 0x81, get: 0, set: 1, noop: 10 } as const;

export async function readMessages(path: string): Promise<Sent[]> {
  const messages: Sent[] = [];
  let start: Timestamp | undefined;
  const record = ({ at, encoded, connection, from }: TrafficRecord): void => {
    if (!encoded) return;
    start ??= at;
    const bytes = Buffer.from(encoded.frame.bytes.subarray(encoded.frame.start, encoded.frame.end));
    messages.push({
      conn: connection.conn,
      side: from === 'client' ? 0 : 1,
      micros: Math.round(microsBetween(start, at)),
      bytes,
    });
  };
  const settings = { limits: DEFAULT_LIMITS, protocols: PROTOCOLS };
  const source = new CaptureSource([fileInput(path)], DEFAULT_LIMITS);
  for await (const _ of runSource(source, { record }, { settings, warn: console.error }));
  return messages;
}

/** Writes `rounds` of messages, each on fresh connections and one message to a packet. */
export function writeCapture(
  path: string,
  port: number,
  rounds: number,
  roundOf: (round: number) => readonly Sent[],
): void {
  const file = openSync(path, 'w');
  let blocks: Buffer[] = [PCAP.header];
  let micros = 0;
  let connections = 0;
  const at = (): Timestamp => ({
    seconds: START_SECONDS + Math.floor(micros / 1e6),
    nanos: (micros % 1e6) * 1000,
    digits: 6,
    packet: 0,
    source: path,
  });
  for (let round = 0; round < rounds; round++) {
    const makers = new Map<number, PacketMaker>();
    const roundStart = micros + 1000;
    for (const { conn, side, bytes, micros: since } of roundOf(round)) {
      micros = roundStart + since;
      const ends = [
        { address: `198.18.${connections >> 15}.2`, port: 20_000 + (connections % 2 ** 15) },
        { address: '192.0.2.1', port },
      ] as const;
      const maker = makers.get(conn) ?? new PacketMaker(ends, ++connections, at(), PCAP, (block) => blocks.push(block));
      makers.set(conn, maker);
      maker.data(side, bytes, 0, bytes.length, at());
    }
    for (const maker of makers.values()) for (const side of [0, 1] as const) maker.close(side, 'fin', at());
    writeFileSync(file, Buffer.concat(blocks));
    blocks = [];
  }
  closeSync(file);
}

/** tshark knows none of our protocols. The twin gives it as many memcache messages, of the same sizes but at least 24 bytes. */
export function writeMemcacheTwin(path: string, rounds: number, messages: readonly Sent[]): void {
  const twins = messages.map((message) => {
    const isRequest = message.side === 0;
    const wanted = Math.max(0, message.bytes.length - MEMCACHE.headerSize);
    const body = isRequest || wanted > 4 ? wanted : 0;
    const isSet = isRequest ? body > 16 : body === 0;
    const bytes = Buffer.alloc(MEMCACHE.headerSize + body, 'k').fill(0, 0, MEMCACHE.headerSize);
    bytes[0] = isRequest ? MEMCACHE.request : MEMCACHE.response;
    bytes[1] = isSet ? MEMCACHE.set : body === 0 ? MEMCACHE.noop : MEMCACHE.get;
    bytes.writeUInt16BE(!isRequest ? 0 : isSet ? 8 : body, 2); // key length
    bytes[4] = isRequest ? (isSet ? 8 : 0) : isSet ? 0 : 4; // extras length
    bytes.writeUInt32BE(body, 8);
    return { ...message, bytes };
  });
  writeCapture(path, MEMCACHE.port, rounds, () => twins);
}

/** A KVAK packet. */
export function kvakPacket(id: number, type: number, ...payload: Buffer[]): Buffer {
  const packet = Buffer.concat([Buffer.alloc(10), ...payload]);
  packet[0] = 1;
  packet.writeUInt32BE(id, 1);
  packet[5] = type;
  packet.writeUInt32BE(packet.length - 10, 6);
  return packet;
}

/** Five million KVAK messages: gets of a million different keys, and of one hot key. */
export function writeManyKeys(path: string): void {
  const [rounds, callsPerRound, distinct] = [125, 20_000, 1_000_000];
  const found = Buffer.from('\x01\x01a value of some length');
  writeCapture(path, 3000, rounds, (round) =>
    Array.from({ length: callsPerRound }, (_, call): Sent[] => {
      const serial = round * callsPerRound + call;
      const key = serial % 5 === 0 ? 'item:hot' : `item:${(serial - Math.ceil(serial / 5)) % distinct}`;
      return [
        { conn: 1, side: 0, micros: 400 * call, bytes: kvakPacket(call + 1, 3, Buffer.from(key)) },
        { conn: 1, side: 1, micros: 400 * call + 50 + ((serial * 7919) % 300), bytes: kvakPacket(call + 1, 4, found) },
      ];
    }).flat(),
  );
}
