import { Layers } from '../capture/network/layers.ts';
import { LINK } from '../capture/network/links.ts';
import { timeless } from '../capture/stream.ts';
import { readSegment } from '../capture/tcp/segment.ts';
import type { Range } from '../dissectors/engine/message.ts';

const LINKS = [LINK.ethernet, LINK.raw, LINK.cooked, LINK.cooked2, LINK.null];
/** Ethernet pads short frames, and some captures keep the checksum. */
const MOST_PADDING = 10;

/** Where the TCP payload lies, if the bytes are a whole packet, as Wireshark and tcpdump print them. */
export function payloadOfPacket(bytes: Buffer): Range | undefined {
  let payload: Range | undefined;
  const layers = new Layers((datagram) => {
    if (datagram.isReturned) return;
    const segment = readSegment(datagram);
    const isWhole = datagram.wireEnd <= bytes.length && datagram.wireEnd >= bytes.length - MOST_PADDING;
    if (isWhole && segment.bytes === bytes) payload ??= { offset: segment.start, size: segment.end - segment.start };
  });
  for (const linkType of LINKS)
    layers.read({ at: timeless(''), linkType, bytes, start: 0, end: bytes.length, wireLength: bytes.length });
  return payload;
}
