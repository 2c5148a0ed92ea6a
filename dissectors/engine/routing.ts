/** How keys are placed on servers, in terms that all protocols share. */

/** Which server owns which partition, as one client was told. */
export interface PartitionTable {
  /** The id of the cache or table that it is for; 0 if one table serves the whole cluster. */
  readonly id: number;
  readonly version: number;
  /** Ids of servers. It is empty if a client cannot compute where keys belong. */
  readonly owners: readonly (string | undefined)[];
  /** A read may as well go to a backup. */
  readonly readsFromBackups?: boolean;
  /** The ids of key types, each with that of the one field that places such a key. */
  readonly affinityFields?: readonly (readonly [type: number, field: number])[];
}

export type PartitionTables = ReadonlyMap<number, PartitionTable>;

/** A usual mistake, as a clause such as "it hashes the header too", and the partition that it leads to. */
export type Slip = readonly [text: string, partition: number];

/** Where a request belongs. */
export interface Placement {
  readonly table: PartitionTable;
  readonly partition: number;
  /** Keys of one kind take the same path through a client's hashing. It is a plural, such as "long keys". */
  readonly kind: string;
  readonly slips?: readonly Slip[];
}

export const MOST_PARTITIONS = 2 ** 16;

export function kindOfText(text: string): string {
  if (/[\ud800-\udfff]/.test(text)) return 'string keys with an emoji or another character beyond U+FFFF';
  return /[\u0080-\uffff]/.test(text) ? 'string keys beyond ASCII' : 'ASCII string keys';
}
