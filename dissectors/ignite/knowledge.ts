import { type KnowledgeTable, lastingTable } from '../engine/knowledge-table.ts';
import type { Settings } from '../engine/settings.ts';
import { nameHashSlips, SlipIndex } from '../engine/slips.ts';
import { stringHash } from '../java/text.ts';
import { cacheId, lowerCase, lowerCaseId, schemaId } from './hashes.ts';

const MOST_GIVEN_FIELDS = 256;
/** Ignite keeps a cache in a folder of its name. */
const LONGEST_CACHE_NAME = 255;

/** Names behind the hashes. They hold cluster-wide, so all connections share them. */
export class Knowledge {
  private readonly caches: KnowledgeTable<number, string>;
  /** By the names that `Message.noteMissingName` uses: see the functions below. */
  private readonly names: KnowledgeTable<string, string>;
  private readonly schemas: KnowledgeTable<string, readonly number[]>;
  private readonly wrongCacheIds = new SlipIndex((id: number) => {
    const name = this.caches.peek(id);
    if (name === undefined || name.length > LONGEST_CACHE_NAME) return [];
    const slips = nameHashSlips(name, [[lowerCase(name), 'in lower case']]);
    return slips.map(([wrong, how]) => [wrong, { id, how }] as const);
  });
  private readonly given = new Map<number, string>();
  private readonly givenNames: readonly string[];
  /** By number of fields, and then by id. */
  private readonly givenSchemas = new Map<number, Map<number, readonly number[]>>();

  constructor(settings: Settings) {
    const { names = [] } = settings;
    const caches = names.map((name) => [cacheId(name), name] as const);
    this.caches = lastingTable(settings, 'ignite caches', (name) => name.length, caches);
    this.names = lastingTable(settings, 'ignite names', (name) => name.length);
    this.schemas = lastingTable(settings, 'ignite schemas', (ids) => 8 * ids.length);
    this.givenNames = names;
    for (const name of names) {
      // Classes that Ignite's optimized marshaller writes keep their case.
      this.given.set(stringHash(name), name);
      // The simple name mapper hashes a class without its package.
      this.given.set(lowerCaseId(name.replace(/.*[.$+]/, '')), name);
    }
    for (const name of names) this.given.set(lowerCaseId(name), name);
  }

  knows(subject: string): boolean {
    const [kind, id] = subject.split(' ');
    return kind === 'cache' ? this.caches.has(Number(id)) : this.names.has(subject) || this.schemas.has(subject);
  }

  addCache(name: string): void {
    const id = cacheId(name);
    if (this.caches.peek(id) === undefined) this.wrongCacheIds.add(id);
    this.caches.set(id, name);
  }

  /** The cache whose name gives this id by one of the usual slips. */
  cacheMeantBy(wrongId: number): { readonly name: string; readonly how: string } | undefined {
    const slip = this.wrongCacheIds.find(wrongId);
    const name = slip && this.caches.get(slip.id);
    return slip && name !== undefined ? { name, how: slip.how } : undefined;
  }

  cache(id: number): string | undefined {
    return this.caches.get(id);
  }

  addName(subject: string, name: string): void {
    this.names.set(subject, name);
  }

  /** `hash` is the id under which the user's list of names may have it. */
  name(subject: string, hash?: number): string | undefined {
    return this.names.get(subject) ?? (hash === undefined ? undefined : this.given.get(hash));
  }

  addSchema(subject: string, fieldIds: readonly number[]): void {
    this.schemas.set(subject, fieldIds);
  }

  schema(subject: string): readonly number[] | undefined {
    return this.schemas.get(subject);
  }

  /** The field ids of a run of the user's names that has this hash, as it is listed or sorted, as Ignite can be set to. */
  givenSchema(id: number, fieldCount: number): readonly number[] | undefined {
    const { givenNames, givenSchemas } = this;
    if (fieldCount > Math.min(givenNames.length, MOST_GIVEN_FIELDS)) return undefined;
    let byId = givenSchemas.get(fieldCount);
    if (!byId) {
      const runs = givenNames.slice(fieldCount - 1).map((_, start) => givenNames.slice(start, start + fieldCount));
      const schemas = runs.flatMap((run) => [run.toSorted(), run]).map((run) => run.map(lowerCaseId));
      byId = new Map(schemas.map((ids) => [schemaId(ids), ids]));
      givenSchemas.set(fieldCount, byId);
    }
    return byId.get(id);
  }
}

export const subject = {
  cache: (id: number): string => `cache ${id}`,
  type: (typeId: number): string => `type ${typeId}`,
  field: (typeId: number, fieldId: number): string => `field ${typeId} ${fieldId}`,
  constant: (typeId: number, ordinal: number): string => `constant ${typeId} ${ordinal}`,
  schema: (typeId: number, schemaId: number): string => `schema ${typeId} ${schemaId}`,
};
