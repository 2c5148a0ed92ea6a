import type { PacketRing } from '../../capture/writer/packet-ring.ts';

/** Rough cost of keeping a packet or a claim, beyond its bytes. */
const OVERHEAD = 400;

/** Packets that are kept for one reason. */
export interface Claim {
  readonly packets: number[];
}

/** Copies of packets that must outlast the ring, each for as long as something claims it. */
export class KeptPackets {
  /** Something could not be kept for lack of room. */
  hasOverflowed = false;
  /** Asked to give up some claims. */
  makeRoom: (() => void) | undefined;
  private readonly copies = new Map<number, { readonly block: Buffer; claims: number }>();
  /** What is to be done once the ring has moved past a packet, in the order of those packets. */
  private readonly due = new Set<{ readonly after: number; readonly action: () => void }>();
  private bytes = 0;
  private blockBytes = 0;

  /** `mostBytes` bounds the memory, and `mostBlockBytes` what goes into a file. */
  constructor(
    private readonly ring: PacketRing,
    private readonly mostBytes: number,
    private readonly mostBlockBytes: number,
  ) {}

  /** Gives the bytes by which the claim has grown. */
  add(claim: Claim, packet: number): number {
    if (claim.packets.at(-1) === packet || !this.hasRoom()) return 0;
    const copy = this.copies.get(packet) ?? this.copy(packet);
    if (!copy) return 0;
    copy.claims++;
    claim.packets.push(packet);
    return copy.block.length;
  }

  /** What has ended makes room for what goes on. */
  hasRoom(): boolean {
    if (this.isFull) this.settleWhile(() => this.isFull);
    if (!this.isFull) return true;
    this.hasOverflowed = true;
    this.makeRoom?.();
    return !this.isFull;
  }

  release({ packets }: Claim): void {
    for (const packet of packets.splice(0)) {
      const copy = this.copies.get(packet);
      if (!copy || --copy.claims > 0) continue;
      this.copies.delete(packet);
      this.bytes -= copy.block.length + OVERHEAD;
      this.blockBytes -= copy.block.length;
    }
  }

  /** Runs `action` when the ring no longer has any of the packets so far, which may yet need what it releases. */
  afterRing(action: () => void): void {
    this.due.add({ after: this.ring.lastPacket, action });
    this.bytes += OVERHEAD;
    this.settleWhile((after) => after < this.ring.firstPacket || this.isFull);
  }

  /** The blocks from before the ring, in their order. */
  blocks(): Buffer[] {
    const { firstPacket } = this.ring;
    this.settleWhile((after) => after < firstPacket);
    const earlier = [...this.copies].filter(([packet]) => packet < firstPacket);
    return earlier.sort(([a], [b]) => a - b).map(([, { block }]) => block);
  }

  private get isFull(): boolean {
    return this.bytes > this.mostBytes || this.blockBytes > this.mostBlockBytes;
  }

  private copy(packet: number): { readonly block: Buffer; claims: number } | undefined {
    const block = this.ring.copyOf(packet);
    if (!block) return undefined;
    const copy = { block, claims: 0 };
    this.copies.set(packet, copy);
    this.bytes += block.length + OVERHEAD;
    this.blockBytes += block.length;
    return copy;
  }

  private settleWhile(isDue: (after: number) => boolean): void {
    for (const one of this.due) {
      if (!isDue(one.after)) return;
      this.due.delete(one);
      this.bytes -= OVERHEAD;
      one.action();
    }
  }
}
