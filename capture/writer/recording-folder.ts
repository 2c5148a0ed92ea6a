import {
  closeSync,
  constants,
  fstatSync,
  ftruncateSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readSync,
  rmSync,
} from 'node:fs';
import { join } from 'node:path';
import { CaptureError, causeOf, errorCode } from '../capture-error.ts';
import { RECORDING } from '../container/extract-comments.ts';
import { OWNER_ONLY, openNameless, writeFully } from './files.ts';

const OWNER_ONLY_FOLDER = 0o700;
const OWN_NAME = /^gridtap-\d{8}T\d{6}Z-[\w-]+\.pcapng$/;
const HEAD_BYTES = 256;

interface Saved {
  readonly path: string;
  readonly size: number;
  readonly changedMs: number;
}

/** A folder for recordings of incidents, which together stay within a limit. Its methods throw what the system does. */
export class RecordingFolder {
  /** Throws a CaptureError unless files can be made there. */
  constructor(
    readonly path: string,
    readonly limit: number,
  ) {
    try {
      closeSync(this.openScratch());
      readdirSync(path);
    } catch (error) {
      const cause = errorCode(error) === 'EEXIST' ? 'it is not a directory' : causeOf(error);
      throw new CaptureError(`cannot record in ${path}: ${cause}`);
    }
  }

  /** A file without a name, which is gone when it is closed or the process ends. */
  openScratch(): number {
    this.make();
    return openNameless(this.path);
  }

  create(micros: number, code: string): RecordingFile {
    this.make();
    const time = new Date(micros / 1000).toISOString().replace(/[-:]|\.\d+/g, '');
    const older = this.ownFiles();
    for (let count = 1; ; count++) {
      const path = join(this.path, `gridtap-${time}-${code}${count > 1 ? `-${count}` : ''}.pcapng`);
      try {
        return new RecordingFile(path, openSync(path, 'wx', OWNER_ONLY), older, this.limit);
      } catch (error) {
        if (errorCode(error) !== 'EEXIST') throw error;
      }
    }
  }

  private make(): void {
    mkdirSync(this.path, { recursive: true, mode: OWNER_ONLY_FOLDER });
  }

  /** The oldest first. */
  private ownFiles(): Saved[] {
    const names = readdirSync(this.path).filter((name) => OWN_NAME.test(name));
    const files = names.sort().flatMap((name) => ownFile(join(this.path, name)) ?? []);
    return files.sort((a, b) => a.changedMs - b.changedMs);
  }
}

/** The name alone proves nothing: it must be this user's regular file, and begin as a recording does. */
function ownFile(path: string): Saved | undefined {
  let descriptor: number | undefined;
  try {
    const stats = lstatSync(path);
    if (!stats.isFile() || stats.uid !== (process.geteuid?.() ?? stats.uid)) return undefined;
    descriptor = openSync(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
    const head = Buffer.alloc(HEAD_BYTES);
    readSync(descriptor, head);
    return head.includes(RECORDING) ? { path, size: stats.size, changedMs: stats.mtimeMs } : undefined;
  } catch {
    return undefined;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** A recording that is being written. It ends after a whole block, whatever fails. */
export class RecordingFile {
  size = 0;
  private olderBytes: number;

  constructor(
    readonly path: string,
    private readonly descriptor: number,
    private readonly older: Saved[],
    private readonly limit: number,
  ) {
    this.olderBytes = older.reduce((sum, { size }) => sum + size, 0);
  }

  get isRemoved(): boolean {
    return fstatSync(this.descriptor).nlink === 0;
  }

  /** Older recordings make room. False if this one alone would be over the limit. */
  append(blocks: Buffer): boolean {
    const size = this.size + blocks.length;
    if (size > this.limit) return false;
    while (size + this.olderBytes > this.limit) {
      const oldest = this.older.shift() as Saved;
      this.olderBytes -= oldest.size;
      rmSync(oldest.path, { force: true });
    }
    writeFully(this.descriptor, blocks, this.size);
    this.size = size;
    return true;
  }

  /** Takes off what a failed write left. A file with nothing in it is removed. */
  close(): void {
    try {
      if (this.size === 0) rmSync(this.path, { force: true });
      else ftruncateSync(this.descriptor, this.size);
    } finally {
      closeSync(this.descriptor);
    }
  }
}
