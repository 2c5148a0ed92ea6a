const FEWEST_MISROUTED = 5;
export const LEAST_SHARE = 0.1;
/** Where connections may be several clients', a slip counts once chance would hardly fit it so often. */
const FEWEST_TO_PROVE_SLIP = 10;
export const MOST_KINDS = 32;

/** How a request compares with its client's partition table. */
export interface RoutingVerdict {
  /** It is `unreachable` if the client had no connection to the owner. */
  readonly outcome: 'right' | 'wrong' | 'unreachable';
  /** Names all instances of one program on one host. */
  readonly sender: string;
  readonly kind: string;
  readonly partition: number;
  /** The owner's address, or its id if the client never connected to it. */
  readonly owner: string;
  /** The slips that lead to the server that got it. */
  readonly slips: readonly string[];
  readonly hasClientId: boolean;
  /** The client has an id, or has sent keys to more than one server. */
  readonly routes: boolean;
  /** The client's connections may belong to several. */
  readonly isDoubtful: boolean;
}

/** A sender's requests for one kind of key whose owner it was connected to. */
export class RoutingTally {
  checked = 0;
  private misrouted = 0;
  /** The slips that foretell the server of every request so far. */
  private slips: readonly string[] | undefined;
  private isDoubtful = false;

  add({ outcome, slips, isDoubtful }: RoutingVerdict): void {
    this.checked++;
    const fits = (slip: string): boolean => slips.includes(slip);
    this.slips ??= slips;
    if (!this.slips.every(fits)) this.slips = this.slips.filter(fits);
    if (outcome !== 'wrong') return;
    this.misrouted++;
    this.isDoubtful ||= isDoubtful;
  }

  get slip(): string | undefined {
    return this.slips?.[0];
  }

  get isFaulty(): boolean {
    const { misrouted, isDoubtful } = this;
    if (this.slip !== undefined) return misrouted >= (isDoubtful ? FEWEST_TO_PROVE_SLIP : FEWEST_MISROUTED);
    return !isDoubtful && misrouted >= FEWEST_MISROUTED && misrouted >= LEAST_SHARE * this.checked;
  }
}
