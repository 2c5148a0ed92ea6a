/** Datagrams being put together at once. One that is given up shows as a gap in its TCP stream. */
const MOST_DATAGRAMS = 256;
const MOST_PIECES = 8192;
const LARGEST_DATAGRAM = 65_535;

export interface Fragment {
  readonly offset: number;
  readonly bytes: Buffer;
  readonly last: boolean;
}

interface PartialDatagram {
  readonly pieces: Map<number, Buffer>;
  received: number;
  size: number | undefined;
}

export class FragmentTable {
  private readonly datagrams = new Map<string, PartialDatagram>();

  /** The whole payload, once this fragment completes it. */
  add(key: string, { offset, bytes, last }: Fragment): Buffer | undefined {
    const datagram = this.datagrams.get(key) ?? this.begin(key);
    const known = datagram.pieces.get(offset)?.length ?? 0;
    if (bytes.length > known) {
      datagram.pieces.set(offset, Buffer.from(bytes));
      datagram.received += bytes.length - known;
    }
    if (last) datagram.size = offset + bytes.length;
    const whole = join(datagram);
    const hopeless = datagram.received > 2 * LARGEST_DATAGRAM || datagram.pieces.size > MOST_PIECES;
    if (whole || hopeless) this.datagrams.delete(key);
    return whole;
  }

  private begin(key: string): PartialDatagram {
    const [oldest] = this.datagrams.keys();
    if (oldest !== undefined && this.datagrams.size >= MOST_DATAGRAMS) this.datagrams.delete(oldest);
    const datagram: PartialDatagram = { pieces: new Map(), received: 0, size: undefined };
    this.datagrams.set(key, datagram);
    return datagram;
  }
}

function join({ pieces, received, size }: PartialDatagram): Buffer | undefined {
  if (size === undefined || received < size) return undefined;
  const whole = Buffer.alloc(size);
  let filled = 0;
  for (const [offset, bytes] of [...pieces].sort(([a], [b]) => a - b)) {
    if (offset > filled || offset >= size) break;
    bytes.copy(whole, offset);
    filled = Math.max(filled, offset + bytes.length);
  }
  return filled >= size ? whole : undefined;
}
