import { type KnowledgeTable, lastingTable, lessonsOf } from '../../engine/knowledge-table.ts';
import type { Settings } from '../../engine/settings.ts';
import { footprintOf } from '../../engine/value.ts';
import type { Schema } from './compact-schema.ts';

const BYTE_ORDER = 'hazelcast byte order';

/** What holds for a whole cluster, and so for all connections. */
export class Knowledge {
  /** A cluster can be set to write values little-endian, and no field says so. */
  littleEndian: boolean;
  private readonly schemas: KnowledgeTable<string, Schema>;

  constructor(settings: Settings) {
    this.littleEndian = lessonsOf(settings, BYTE_ORDER).length > 0;
    settings.offerTable?.(BYTE_ORDER, () => (this.littleEndian ? [['littleEndian', true]] : []));
    this.schemas = lastingTable(settings, 'hazelcast schemas', ({ typeName, fields }) =>
      footprintOf([typeName, fields]),
    );
  }

  addSchema(schema: Schema): void {
    this.schemas.set(schema.id, schema);
  }

  schema(id: string): Schema | undefined {
    return this.schemas.get(id);
  }
}
