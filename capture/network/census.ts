/** What the packets were, to say what could not be read and to explain a capture in which nothing was decoded. */
export class PacketCensus {
  packets = 0;
  tcp = 0;
  udp = 0;
  /** Cut off, or broken, before the TCP header's end. */
  unreadable = 0;
  /** Packets that may hold TCP inside a layer that is not read, by the name of that layer. */
  readonly unsupported = new Map<string, number>();
}

/** Damaged packets name ever new layers. */
const MOST_LAYERS_NAMED = 20;

export function countUnsupported({ unsupported }: PacketCensus, layer: string): void {
  const name = unsupported.size < MOST_LAYERS_NAMED || unsupported.has(layer) ? layer : 'of other unsupported layers';
  unsupported.set(name, (unsupported.get(name) ?? 0) + 1);
}

export interface UnreadPackets {
  /** Completes a sentence that begins like "5 packets". */
  readonly reason: string;
  readonly packets: number;
}

/** Packets that may have held TCP, but could not be read. */
export function unreadPackets(census: PacketCensus | undefined): UnreadPackets[] {
  const rows = [...(census?.unsupported ?? [])].map(([reason, packets]) => ({ reason, packets }));
  if (census?.unreadable)
    rows.push({ reason: 'cut off or broken before the end of the TCP header', packets: census.unreadable });
  return rows;
}
