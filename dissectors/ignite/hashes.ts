import { stringHash } from '../java/text.ts';

export const cacheId = stringHash;

/** Java lowers each UTF-16 unit alone, so no unit may become two. */
export function lowerCase(name: string): string {
  return name.replace(/[^a-z]/g, (unit) => unit.toLowerCase().charAt(0));
}

/** The id of a type or a field. */
export function lowerCaseId(name: string): number {
  return stringHash(lowerCase(name));
}

/** What the simple name mappers hash: no package, namespace or outer class, nor in .NET's type arguments. */
export function simpleName(name: string): string {
  return name.replace(/[^[\],]+/g, (part) => part.replace(/^.*[.$+](?=\D)/s, ''));
}

/** FNV-1a over the field ids, low byte first. */
export function schemaId(fieldIds: readonly number[]): number {
  let hash = 0x811c9dc5 | 0;
  for (const id of fieldIds) {
    for (let shift = 0; shift < 32; shift += 8) hash = Math.imul(hash ^ ((id >> shift) & 0xff), 0x01000193);
  }
  return hash;
}

/** Java's Arrays.hashCode, over signed bytes. */
export function contentHash(bytes: Buffer, start: number, end: number): number {
  let hash = 1;
  for (let at = start; at < end; at++) hash = (Math.imul(hash, 31) + (((bytes[at] as number) << 24) >> 24)) | 0;
  return hash;
}
