import { closeSync, openSync } from 'node:fs';
import { devNull } from 'node:os';
import { errorCode } from './capture-error.ts';

export function isDescriptorLimit(error: unknown): boolean {
  return errorCode(error) === 'EMFILE' || errorCode(error) === 'ENFILE';
}

/** The error that opening a file or socket would now meet, if no descriptor is left. */
export function descriptorShortage(): unknown {
  try {
    closeSync(openSync(devNull, 'r'));
    return undefined;
  } catch (error) {
    return isDescriptorLimit(error) ? error : undefined;
  }
}
