import { BoundedMap } from '../engine/bounded-map.ts';
import { type KnowledgeTable, lastingTable, lessonsOf } from '../engine/knowledge-table.ts';
import type { Settings } from '../engine/settings.ts';
import { footprintOf } from '../engine/value.ts';
import type { Column } from './tuples.ts';

interface TupleLayout {
  readonly columns: readonly Column[];
  /** Places in `columns`: those of the key, in its own order, and the rest. */
  readonly key: readonly number[];
  readonly others: readonly number[];
}

export interface Schema {
  readonly ofRow: TupleLayout;
  readonly ofKey: TupleLayout;
}

/** What a request passes on to its reply, and a cursor to the requests for its pages. */
export interface Memo {
  /** For a reply or a notification: the code of its request. */
  answers?: number;
  tableId?: number;
  /** How the request names its transaction, which decides what the reply says of it. */
  transaction?: 'starts' | 'direct';
  /** It only reads, so no notification will confirm it. */
  isUnacknowledged?: boolean;
  wantsPartitions?: boolean;
  hasDirectTransactions?: boolean;
  cursor?: string;
  sql?: string;
  columns?: readonly Column[];
}

export interface Context extends Readonly<Memo> {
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
    this.schemas = lastingTable(settings, 'ignite3 schemas', ({ ofRow }) => footprintOf(ofRow));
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

interface Subjects {
  readonly id: number | undefined;
  readonly table: string;
  version: number | null;
  schema: string;
}

/** The keys of recent tables and of their latest schemas. Nearly every message needs them, and a new string is slow to look up. */
const subjects = new Array<Subjects | undefined>(256).fill(undefined);

function subjectsOf(id: number | undefined): Subjects {
  const slot = (id ?? 0) & 0xff;
  const known = subjects[slot];
  if (known !== undefined && known.id === id) return known;
  subjects[slot] = { id, table: `table ${id}`, version: null, schema: `schema ${id} null` };
  return subjects[slot];
}

export const subject = {
  table: (id: number): string => subjectsOf(id).table,
  schema(tableId: number | undefined, version: number | null): string {
    const known = subjectsOf(tableId);
    if (known.version !== version) Object.assign(known, { version, schema: `schema ${tableId} ${version}` });
    return known.schema;
  },
};

/** The state of reading one message. */
export class Scope {
  /** That of the rows that follow. */
  schema: Schema | undefined;
  /** The context, with what this message adds for later ones. */
  readonly memo: Memo;

  constructor(
    readonly knowledge: Knowledge,
    context: Context,
  ) {
    // By name, so that all have one shape.
    const { answers, tableId, transaction, wantsPartitions, hasDirectTransactions, cursor, sql, columns } = context;
    this.memo = {
      answers,
      tableId,
      transaction,
      isUnacknowledged: false,
      wantsPartitions,
      hasDirectTransactions,
      cursor,
      sql,
      columns,
    };
  }
}
