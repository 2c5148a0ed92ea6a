import { closeSync, openSync } from 'node:fs';
import { devNull } from 'node:os';
import { errorCode } from '../capture-error.ts';

export function isDescriptorLimit(error: unknown): boolean {
  return errorCode(error) === 'EMFILE' || errorCode(error) === 'ENFILE';
}

/** The error that opening so many files or sockets would now meet, if too few descriptors are left. */
export function descriptorShortage(needed = 1): unknown {
  const opened: number[] = [];
  try {
    while (opened.length < needed) opened.push(openSync(devNull, 'r'));
    return undefined;
  } catch (error) {
    return isDescriptorLimit(error) ? error : undefined;
  } finally {
    for (const descriptor of opened) closeSync(descriptor);
  }
}
