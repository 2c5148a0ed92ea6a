import {
  closeSync,
  constants,
  existsSync,
  fchmodSync,
  fstatSync,
  ftruncateSync,
  openSync,
  realpathSync,
  rmSync,
} from 'node:fs';
import { causeOf } from '../../capture/capture-error.ts';
import { OWNER_ONLY, writeFully } from '../../capture/writer/files.ts';
import { UsageError } from '../usage-error.ts';

const ANYONE = 0o666;

export const namesStdout = (path: string): boolean => ['-', '/dev/stdout', '/dev/fd/1'].includes(path);

/** A file for results. It is opened at once, to fail early, but changes only when something is written. */
export class OutputFile {
  /** It is a regular file that has not been written to yet. */
  isUntouched: boolean;
  private readonly file: number;
  /** Takes away a file that was made for a run that then had nothing to write. */
  private readonly remove: (() => void) | undefined;

  /** Throws a UsageError. */
  constructor(
    path: string,
    private readonly holdsSecrets: boolean,
  ) {
    try {
      const isNew = !existsSync(path);
      this.file = openSync(path, constants.O_WRONLY | constants.O_CREAT, holdsSecrets ? OWNER_ONLY : ANYONE);
      const stats = fstatSync(this.file);
      this.isUntouched = stats.isFile();
      if (holdsSecrets && this.isUntouched && ![0, undefined, stats.uid].includes(process.geteuid?.()))
        throw new Error('it would hold secrets, and belongs to another user');
      if (!isNew) return;
      const made = realpathSync.native(path);
      this.remove = (): void => {
        if (fstatSync(this.file).size === 0) rmSync(made, { force: true });
      };
      process.once('exit', this.remove);
    } catch (error) {
      throw new UsageError(`cannot write ${path}: ${causeOf(error)}`);
    }
  }

  write(bytes: Uint8Array): void {
    this.replace();
    writeFully(this.file, bytes);
  }

  /** An empty result replaces the old one too. */
  close(): void {
    this.replace();
    closeSync(this.file);
  }

  private replace(): void {
    if (!this.isUntouched) return;
    if (this.remove) process.off('exit', this.remove);
    if (this.holdsSecrets) fchmodSync(this.file, OWNER_ONLY);
    ftruncateSync(this.file);
    this.isUntouched = false;
  }
}
