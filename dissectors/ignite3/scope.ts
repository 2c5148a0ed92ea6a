import { KnowledgeTable } from '../engine/knowledge-table.ts';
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

/** What holds for a whole cluster, and so for all connections. */
export class Knowledge {
  readonly tables: KnowledgeTable<string, string>;
  readonly schemas: KnowledgeTable<string, Schema>;

  constructor(settings: Settings) {
    this.tables = new KnowledgeTable(settings, (name) => name.length);
    this.schemas = new KnowledgeTable(settings, (schema) => footprintOf(schema));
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
