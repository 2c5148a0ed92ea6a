/** Holds the ids that a client computes against what they are hashes of. */

import type { Reader } from '../engine/reader.ts';
import { byteOrderRemark, hexOf, nameHashSlips } from '../engine/slips.ts';
import { PROBLEM } from './fields.ts';
import { cacheId, lowerCase, lowerCaseId, schemaId, simpleName } from './hashes.ts';
import type { Knowledge } from './knowledge.ts';

/** A longer name is not worth hashing in every wrong way. */
const LONGEST_NAME = 1024;

/** For the id at `offset`. A server only repeats what it was told, so its messages are not judged. */
export function checkNameId(r: Reader, of: 'type' | 'field', name: string | null, id: number, offset: number): void {
  if (r.from !== 'client' || name === null || name.length > LONGEST_NAME || r.message.sensitive) return;
  const right = lowerCaseId(name);
  if (id === right) return;
  const forms = of === 'type' ? [name, simpleName(name)] : [name];
  if (forms.some((form) => lowerCaseId(form) === id)) return;
  const [, how] =
    forms
      .flatMap((form) => nameHashSlips(lowerCase(form), [[form, 'without lower-casing']]))
      .find(([wrong]) => wrong === id) ?? [];
  const text = `the id of ${of} "${name}" is ${id}, but should be ${right}${how ? `: it was ${how}` : ''}; this assumes Ignite's default id mapper`;
  r.flag(of === 'type' ? PROBLEM.wrongTypeId : PROBLEM.wrongFieldId, text, offset, 4, hexOf(right, true));
}

/** For an id that was just read, and is that of no known cache. */
export function checkCacheId(r: Reader, knowledge: Knowledge, id: number): void {
  const meant = r.from === 'client' ? knowledge.cacheMeantBy(id) : undefined;
  if (!meant) return;
  const right = cacheId(meant.name);
  const text = `the id of cache "${meant.name}" is ${id}, but should be ${right}: it was ${meant.how}; this assumes that no other cache has that id`;
  r.flag(PROBLEM.wrongCacheId, text, r.offset - 4, 4, hexOf(right, true));
}

export function checkSchemaId(r: Reader, fieldIds: readonly number[], id: number, offset: number): void {
  const right = schemaId(fieldIds);
  if (id === right || fieldIds.length === 0) return;
  const text = `the schema id is ${id}, but the field ids give ${right}${byteOrderRemark(id, right)}`;
  r.flag(PROBLEM.wrongSchemaId, text, offset, 4, hexOf(right, true));
}
