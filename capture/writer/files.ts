import { openSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';

/** The mode of a file that may hold secrets. */
export const OWNER_ONLY = 0o600;

/** At `position`, or else where the last write ended. */
export function writeFully(descriptor: number, bytes: Uint8Array, position?: number): void {
  for (let done = 0; done < bytes.length; )
    done += writeSync(descriptor, bytes, done, bytes.length - done, position === undefined ? null : position + done);
}

/** A file without a name, so that nobody else can open it and no exit leaves it behind. */
export function openNameless(folder: string): number {
  const path = join(folder, `.gridtap-${crypto.randomUUID()}`);
  const descriptor = openSync(path, 'wx+', OWNER_ONLY);
  rmSync(path, { force: true });
  return descriptor;
}
