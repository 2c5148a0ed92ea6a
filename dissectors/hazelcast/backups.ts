import { BYTES_PER_ENTRY } from '../engine/bounded-map.ts';
import type { RequestInfo } from '../engine/protocol.ts';

/** Ids count up, so they spread evenly. A map would be rebuilt all the time, since nearly all writes leave at once. */
const BUCKETS = 4096;
const MOST_IN_BUCKET = 8;

export interface Client {
  readonly host: string | undefined;
  /** Known from its login. */
  uuid?: string;
}

export type Write = Pick<RequestInfo, 'n' | 'at' | 'op'> & Partial<Pick<RequestInfo, 'target' | 'key' | 'keyType'>>;

interface Pending {
  readonly id: string;
  readonly client: Client;
  readonly write: Write;
  /** Acknowledgements that the reply has promised, less those that have come, which may be first. */
  due: number;
  isAnswered: boolean;
}

const bucketOf = (id: string): number => Number(id) & (BUCKETS - 1);
const isSame = (a: Client, b: Client): boolean => (a.uuid && b.uuid ? a.uuid === b.uuid : a.host === b.host);

/** The writes whose backups may yet be acknowledged. That happens on whichever connection leads to the backup. */
export class Backups {
  private readonly buckets = new Array<Pending[] | undefined>(BUCKETS).fill(undefined);

  requested(client: Client, { n, at, id = '', op, target, key, keyType, footprint }: RequestInfo): void {
    const time = { seconds: at.seconds, nanos: at.nanos };
    const write = footprint > 2 * BYTES_PER_ENTRY ? { n, at: time, op } : { n, at: time, op, target, key, keyType };
    const pending = { id, client, write, due: 0, isAnswered: false };
    const index = bucketOf(id);
    const bucket = this.buckets[index];
    if (!bucket) this.buckets[index] = [pending];
    else if (bucket.push(pending) > MOST_IN_BUCKET) bucket.shift();
  }

  answered({ n, id = '' }: RequestInfo, promised: number): void {
    const pending = this.buckets[bucketOf(id)]?.find(({ write }) => write.n === n);
    if (!pending) return;
    pending.isAnswered = true;
    this.count(pending, promised);
  }

  acknowledged(client: Client, id: string): void {
    const pending = this.pendingOf(client, id);
    if (pending) this.count(pending, -1);
  }

  writeOf(client: Client, id: string): Write | undefined {
    return this.pendingOf(client, id)?.write;
  }

  private pendingOf(client: Client, id: string): Pending | undefined {
    return this.buckets[bucketOf(id)]?.findLast((pending) => pending.id === id && isSame(pending.client, client));
  }

  private count(pending: Pending, change: number): void {
    pending.due += change;
    if (!pending.isAnswered || pending.due > 0) return;
    const index = bucketOf(pending.id);
    const bucket = this.buckets[index] ?? [];
    this.buckets[index] = bucket.length > 1 ? bucket.filter((other) => other !== pending) : undefined;
  }
}
