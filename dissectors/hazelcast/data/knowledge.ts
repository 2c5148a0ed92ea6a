import { type KnowledgeTable, lastingTable, lessonsOf } from '../../engine/knowledge-table.ts';
import type { Settings } from '../../engine/settings.ts';
import { SlipIndex } from '../../engine/slips.ts';
import { footprintOf } from '../../engine/value.ts';
import type { Schema } from './compact-schema.ts';
import { type SchemaSlip, wrongIdsOf } from './schema-slips.ts';

const BYTE_ORDER = 'hazelcast byte order';

/** What holds for a whole cluster, and so for all connections. */
export class Knowledge {
  /** A cluster can be set to write values little-endian, and no field says so. */
  littleEndian: boolean;
  /** Whether a string has shown it. */
  isByteOrderSeen = false;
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

  addSchema(schema: Schema): void {
    if (!this.schemas.peek(schema.id)) this.wrongIds.add(schema.id);
    this.schemas.set(schema.id, schema);
  }

  /** The schema that gives this id by one of the usual slips. */
  schemaMeantBy(wrongId: string): (SchemaSlip & { readonly schema: Schema }) | undefined {
    const slip = this.wrongIds.find(wrongId);
    const schema = slip && this.schemas.get(slip.rightId);
    return schema && { ...slip, schema };
  }

  schema(id: string): Schema | undefined {
    return this.schemas.get(id);
  }
}
