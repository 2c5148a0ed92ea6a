import { BoundedMap, BYTES_PER_ENTRY } from '../engine/bounded-map.ts';
import type { RequestInfo } from '../engine/protocol.ts';

const MOST_WRITES = 20_000;
const MOST_WITH_ONE_ID = 8;

export interface Client {
  readonly host: string | undefined;
  /** Known from its login. */
  uuid?: string;
}

export type Write = Pick<RequestInfo, 'n' | 'at' | 'op'> & Partial<Pick<RequestInfo, 'target' | 'key' | 'keyType'>>;

interface Pending {
  readonly client: Client;
  readonly write: Write;
  /** Acknowledgements that the reply has promised, less those that have come, which may be first. */
  due: number;
  isAnswered: boolean;
}

const isSame = (a: Client, b: Client): boolean => (a.uuid && b.uuid ? a.uuid === b.uuid : a.host === b.host);

const latestOf = (client: Client, namesakes: readonly Pending[] | undefined): Pending | undefined =>
  namesakes?.findLast((pending) => isSame(pending.client, client));

/** The writes whose backups may yet be acknowledged. That happens on whichever connection leads to the backup. */
export class Backups {
  private readonly byId = new BoundedMap<string, Pending[]>(MOST_WRITES);

  requested(client: Client, { n, at, id = '', op, target, key, keyType, footprint }: RequestInfo): void {
    const time = { seconds: at.seconds, nanos: at.nanos };
    const write = footprint > 2 * BYTES_PER_ENTRY ? { n, at: time, op } : { n, at: time, op, target, key, keyType };
    const pending = { client, write, due: 0, isAnswered: false };
    const namesakes = this.byId.get(id);
    if (!namesakes) this.byId.set(id, [pending]);
    else if (namesakes.push(pending) > MOST_WITH_ONE_ID) namesakes.shift();
  }

  answered({ n, id = '' }: RequestInfo, promised: number): void {
    const namesakes = this.byId.get(id);
    const pending = namesakes?.find(({ write }) => write.n === n);
    if (!namesakes || !pending) return;
    pending.isAnswered = true;
    this.count(id, namesakes, pending, promised);
  }

  acknowledged(client: Client, id: string): void {
    const namesakes = this.byId.get(id);
    const pending = latestOf(client, namesakes);
    if (namesakes && pending) this.count(id, namesakes, pending, -1);
  }

  writeOf(client: Client, id: string): Write | undefined {
    return latestOf(client, this.byId.get(id))?.write;
  }

  private count(id: string, namesakes: Pending[], pending: Pending, change: number): void {
    pending.due += change;
    if (!pending.isAnswered || pending.due > 0) return;
    if (namesakes.length === 1) this.byId.delete(id);
    else namesakes.splice(namesakes.indexOf(pending), 1);
  }
}
