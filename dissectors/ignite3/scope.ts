import { BoundedMap } from '../engine/bounded-map.ts';
import { type KnowledgeTable, lastingTable, lessonsOf } from '../engine/knowledge-table.ts';
import type { Reader } from '../engine/reader.ts';
import type { Settings } from '../engine/settings.ts';
import { footprintOf } from '../engine/value.ts';
import type { Column } from './tuples.ts';

export interface Schema {
  readonly columns: readonly Column[];
  /** Places in `columns`, in the order in which a key has them. */
  readonly key: readonly number[];
}

/** What a request passes on to its reply, and a cursor to the requests for its pages. */
export interface Memo {
  readonly tableId?: number;
  /** How the request names its transaction, which decides what the reply says of it. */
  readonly transaction?: 'starts' | 'direct';
  /** It only reads, so no notification will confirm it. */
  readonly isUnacknowledged?: boolean;
  readonly wantsPartitions?: boolean;
  readonly hasDirectTransactions?: boolean;
  readonly cursor?: string;
  readonly sql?: string;
  readonly columns?: readonly Column[];
}

export interface Context extends Memo {
  /** For a reply or a notification: the code of its request. */
  readonly answers?: number;
  readonly knownSecrets?: readonly string[];
  readonly isRestOfLogin?: boolean;
}

const CLUSTERS = 'ignite3 clusters';

/** What holds for a whole cluster, and so for all connections. */
export class Knowledge {
  readonly tables: KnowledgeTable<string, string>;
  readonly schemas: KnowledgeTable<string, Schema>;
  /** By table id, the columns that decide a row's partition. All versions of a schema have the same. */
  readonly colocations: BoundedMap<number, readonly Column[]>;
  private readonly clusters = new Map<string, true>();
  /** Each cluster numbers its own tables, so what other captures taught holds only until this one contradicts it. */
  private readonly taughtBy: readonly string[];
  private readonly unconfirmed: Set<string>;

  constructor(settings: Settings) {
    this.tables = lastingTable(settings, 'ignite3 tables', (name) => name.length);
    this.schemas = lastingTable(settings, 'ignite3 schemas', (schema) => footprintOf(schema));
    this.colocations = new BoundedMap(settings.limits.learned, (columns) => footprintOf(columns));
    settings.offerTable?.(CLUSTERS, () => (this.tables.size + this.schemas.size > 0 ? this.clusters : []));
    this.taughtBy = lessonsOf<string, true>(settings, CLUSTERS).map(([id]) => id);
    this.unconfirmed = new Set([...this.tables.keys(), ...this.schemas.keys()]);
    if (this.taughtBy.length > 1) this.forgetLessons();
  }

  /** A cluster has had several ids if it was repaired. The latest is last. */
  noteCluster(ids: readonly string[]): void {
    const latest = ids.at(-1);
    if (latest === undefined) return;
    // Two are enough to know that there are several.
    if (this.clusters.size < 2) this.clusters.set(latest, true);
    if (this.taughtBy.some((id) => !ids.includes(id))) this.forgetLessons();
  }

  /** Unknown among several clusters, since each numbers its own tables. */
  colocationOf(tableId: number): readonly Column[] | undefined {
    return this.clusters.size > 1 ? undefined : this.colocations.get(tableId);
  }

  addTable(about: string, name: string): void {
    if (this.unconfirmed.has(about) && this.tables.get(about) !== name) this.forgetLessons();
    this.unconfirmed.delete(about);
    this.tables.set(about, name);
  }

  addSchema(about: string, schema: Schema): void {
    this.unconfirmed.delete(about);
    this.schemas.set(about, schema);
  }

  private forgetLessons(): void {
    for (const about of this.unconfirmed) if (!this.tables.delete(about)) this.schemas.delete(about);
    this.unconfirmed.clear();
  }
}

export const subject = {
  table: (id: number | undefined): string => `table ${id}`,
  schema: (tableId: number | undefined, version: number | null): string => `schema ${tableId} ${version}`,
};

/** The state of reading one message. */
export class Scope {
  /** That of the rows that follow. */
  schema: Schema | undefined;

  constructor(
    readonly knowledge: Knowledge,
    public memo: Context,
  ) {}

  /** Adds to what later messages will know of this one. */
  remember(r: Reader, more: Memo): void {
    this.memo = { ...this.memo, ...more };
    r.message.protocolState = { ...(r.message.protocolState as Memo | undefined), ...more };
  }
}
