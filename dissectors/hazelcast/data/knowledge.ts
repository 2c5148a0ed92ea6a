import { BoundedMap } from '../../engine/bounded-map.ts';
import { type KnowledgeTable, lastingTable, lessonsOf } from '../../engine/knowledge-table.ts';
import type { Settings } from '../../engine/settings.ts';
import { SlipIndex } from '../../engine/slips.ts';
import { footprintOf } from '../../engine/value.ts';
import type { Schema } from './compact-schema.ts';
import { type SchemaSlip, wrongIdsOf } from './schema-slips.ts';

const BYTE_ORDER = 'hazelcast byte order';
const UNEXPLAINED = 'computed wrongly, assuming that this schema is meant, which was just sent and fits the bytes';
const MOST_UNUSED = 8;
const MOST_WRONG_IDS = 1000;

/** What holds for a whole cluster, and so for all connections. */
export class Knowledge {
  /** A cluster can be set to write values little-endian, and no field says so. */
  littleEndian: boolean;
  /** Whether a string has shown it. */
  isByteOrderSeen = false;
  /** The latest that clients have sent after a captured login, and that no value has had yet. */
  unusedSchemas: readonly Schema[] = [];
  hasSeenLogin = false;
  private readonly unexplainedIds = new BoundedMap<string, string>(MOST_WRONG_IDS);
  private readonly schemas: KnowledgeTable<string, Schema>;
  private readonly wrongIds = new SlipIndex((id: string) => {
    const schema = this.schemas.peek(id);
    return schema ? wrongIdsOf(schema) : [];
  });

  constructor(settings: Settings) {
    this.littleEndian = lessonsOf(settings, BYTE_ORDER).length > 0;
    settings.offerTable?.(BYTE_ORDER, () => (this.littleEndian ? [['littleEndian', true]] : []));
    this.schemas = lastingTable(settings, 'hazelcast schemas', ({ typeName, fields }) =>
      footprintOf([typeName, fields]),
    );
  }

  /** `isForUse` if a client sends it alone, as it does before the first value. */
  addSchema(schema: Schema, isForUse = false): void {
    if (!this.schemas.peek(schema.id)) {
      this.wrongIds.add(schema.id);
      if (isForUse && this.hasSeenLogin) this.unusedSchemas = [...this.unusedSchemas.slice(1 - MOST_UNUSED), schema];
    }
    this.schemas.set(schema.id, schema);
  }

  noteUse(id: string): void {
    if (this.unusedSchemas.length > 0) this.unusedSchemas = this.unusedSchemas.filter((it) => it.id !== id);
  }

  addWrongId(wrongId: string, { id }: Schema): void {
    this.unexplainedIds.set(wrongId, id);
    this.noteUse(id);
  }

  /** The schema that gives this id by one of the usual slips, or that was found to be meant. */
  schemaMeantBy(wrongId: string): (SchemaSlip & { readonly schema: Schema }) | undefined {
    const rightId = this.unexplainedIds.get(wrongId);
    const slip =
      rightId === undefined ? this.wrongIds.find(wrongId) : { rightId, how: UNEXPLAINED, keepsLayout: false };
    const schema = slip && this.schemas.get(slip.rightId);
    return schema && { ...slip, schema };
  }

  schema(id: string): Schema | undefined {
    return this.schemas.get(id);
  }
}
