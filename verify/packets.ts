/** Blocks that are whole packets, as Wireshark and tcpdump print them. */

import { Layers } from '../capture/network/layers.ts';
import { LINK } from '../capture/network/links.ts';
import { type Instant, microsBetween, timeless } from '../capture/stream.ts';
import { readSegment } from '../capture/tcp/segment.ts';
import { PCAP } from '../capture/writer/file-format.ts';
import type { Range } from '../dissectors/engine/message.ts';
import { type Block, sliceOf, WrittenBytes } from './hex/block.ts';

const LINKS = [LINK.ethernet, LINK.raw, LINK.cooked, LINK.cooked2, LINK.null];
/** Ethernet pads short frames, and some captures keep the checksum. */
const MOST_PADDING = 10;
const LINK_TYPE_OFFSET = 20;
const DAY_SECONDS = 86_400;

/** Where the TCP payload lies. */
function readPacket(bytes: Buffer): { readonly linkType: number; readonly payload: Range } | undefined {
  for (const linkType of LINKS) {
    let payload: Range | undefined;
    const layers = new Layers((datagram) => {
      if (datagram.isReturned) return;
      const segment = readSegment(datagram);
      const isWhole = datagram.wireEnd <= bytes.length && datagram.wireEnd >= bytes.length - MOST_PADDING;
      if (isWhole && segment.bytes === bytes) payload ??= { offset: segment.start, size: segment.end - segment.start };
    });
    layers.read({ at: timeless(''), linkType, bytes, start: 0, end: bytes.length, wireLength: bytes.length });
    if (payload) return { linkType, payload };
  }
  return undefined;
}

/** Nothing, for a packet with no payload. */
export function withoutPacketHeaders(block: Block): Block[] {
  const payload = readPacket(new WrittenBytes([block]).bytes)?.payload;
  if (!payload) return [block];
  return payload.size === 0 ? [] : [{ ...sliceOf(block, payload), headerSize: payload.offset }];
}

/** A time of day alone is put on the first day of 1970. */
function secondsOf(time: string): number {
  const whole = time.replace(/[.,]\d+|[[\]]/g, '').replaceAll('/', '-');
  if (/^\d+$/.test(whole)) return Number(whole);
  return Date.parse(`${whole.length > 8 ? whole.replace(' ', 'T') : `1970-01-01T${whole}`}Z`) / 1000 || 0;
}

function timesOf(stamps: readonly string[]): Instant[] {
  const written = stamps.map((time) => ({
    seconds: secondsOf(time),
    nanos: Number((/[.,](\d+)/.exec(time)?.[1] ?? '').padEnd(9, '0').slice(0, 9)),
  }));
  // With -ttt each counts from the packet before.
  const areDeltas =
    /^00:00:00[.,0]*$/.test(stamps[0] ?? '') && written.some((at, i) => microsBetween(written[i - 1] ?? at, at) < 0);
  let latest: Instant = { seconds: 0, nanos: 0 };
  return written.map(({ seconds, nanos }) => {
    const sum = latest.nanos + nanos;
    // Midnight has passed if the time of day falls back by hours.
    const days = Math.max(0, Math.round((latest.seconds - seconds) / DAY_SECONDS));
    latest = areDeltas
      ? { seconds: latest.seconds + seconds + Math.floor(sum / 1e9), nanos: sum % 1e9 }
      : { seconds: seconds + days * DAY_SECONDS, nanos };
    return latest;
  });
}

/** The pcap file that tcpdump would have written, if the blocks are its packets. */
export function captureOf(blocks: readonly Block[]): Buffer | undefined {
  if (!blocks.every(({ origin }) => origin?.time)) return undefined;
  const frames = blocks.map((block) => new WrittenBytes([block]).bytes);
  const linkType = frames.map((frame) => readPacket(frame)?.linkType).find((type) => type !== undefined);
  if (linkType === undefined) return undefined;
  const header = Buffer.from(PCAP.header);
  header.writeUInt32LE(linkType, LINK_TYPE_OFFSET);
  const times = timesOf(blocks.map(({ origin }) => origin?.time ?? ''));
  const records = frames.map((frame, index) => {
    const record = PCAP.block(frame.length, { ...timeless(''), ...times[index] }, []);
    frame.copy(record, PCAP.frameOffset);
    return record;
  });
  return Buffer.concat([header, ...records]);
}
