import { constants, type FileHandle, open } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { CaptureError, causeOf, errorCode } from '../capture-error.ts';
import type { ConnectionSink, Endpoint, Opening, StreamSink, Timestamp } from '../stream.ts';
import { type FileFormat, formatFor } from './file-format.ts';
import { OWNER_ONLY } from './files.ts';
import { firstSequenceOf, PacketMaker } from './packet-maker.ts';

/** Killing the process loses at most this much of the recording. */
const WRITE_AFTER_MS = 10;
const MOST_UNWRITTEN_BYTES = 64 * 2 ** 20;

/** Records streams as a capture file, without ever making them wait for the disk. */
export class Recorder implements StreamSink {
  private unwritten: Buffer[] = [];
  private unwrittenBytes = 0;
  private writing: Promise<void> | undefined;
  private connections = 0;
  private state: 'recording' | 'has-dropped' | 'failed' = 'recording';
  /** The file's length up to the last whole block. */
  private wholeBytes = 0;

  private constructor(
    private readonly path: string,
    private readonly file: FileHandle,
    private readonly format: FileFormat,
    private readonly warn: (text: string) => void,
    /** The file has earlier content, which stays until there is a connection to record or the run has ended. */
    private holdsOld: boolean,
  ) {
    if (!holdsOld) this.queue(format.header);
  }

  /** Throws a CaptureError. */
  static async open(
    { path, overwrite }: { readonly path: string; readonly overwrite: boolean },
    warn: (text: string) => void,
  ): Promise<Recorder> {
    try {
      const file = await open(path, overwrite ? constants.O_WRONLY | constants.O_CREAT : 'wx', OWNER_ONLY);
      const stats = await file.stat();
      if (stats.isFile()) await file.chmod(OWNER_ONLY);
      return new Recorder(path, file, formatFor(path), warn, stats.isFile() && stats.size > 0);
    } catch (error) {
      throw new CaptureError(
        `cannot write ${path}: ${causeOf(error)}${errorCode(error) === 'EEXIST' ? '; --force overwrites it' : ''}`,
      );
    }
  }

  open({ ends }: Opening, at: Timestamp): ConnectionSink {
    this.replaceOld();
    const firstSequence = firstSequenceOf(++this.connections);
    return new PacketMaker(ends as readonly [Endpoint, Endpoint], firstSequence, at, this.format, (block) =>
      this.queue(block),
    );
  }

  /** Says whether the file could be written to the end. */
  async close(): Promise<boolean> {
    this.replaceOld();
    await this.writing;
    await this.file.close().catch((error: unknown) => {
      this.state = 'failed';
      this.warn(`cannot write ${this.path}: ${causeOf(error)}`);
    });
    return this.state !== 'failed';
  }

  private replaceOld(): void {
    if (!this.holdsOld) return;
    this.holdsOld = false;
    this.writing = this.file
      .truncate()
      .catch((error: unknown) => this.fail(error, [], 0))
      .then(() => this.writeAll());
    this.queue(this.format.header);
  }

  private queue(block: Buffer): void {
    if (this.state === 'failed') return;
    if (this.unwrittenBytes > MOST_UNWRITTEN_BYTES) {
      if (this.state === 'recording')
        this.warn(`${this.path} cannot be written as fast as traffic passes, so it will have gaps`);
      this.state = 'has-dropped';
      return;
    }
    this.unwritten.push(block);
    this.unwrittenBytes += block.length;
    this.writing ??= this.writeAll();
  }

  private async writeAll(): Promise<void> {
    // The header goes out at once, so that the file is a capture from the start.
    if (this.wholeBytes > 0) await sleep(WRITE_AFTER_MS);
    while (this.unwritten.length > 0) {
      const blocks = this.unwritten;
      const bytes = Buffer.concat(blocks);
      this.unwritten = [];
      let done = 0;
      try {
        while (done < bytes.length) done += (await this.file.write(bytes, done)).bytesWritten;
      } catch (error) {
        await this.fail(error, blocks, done);
      }
      this.unwrittenBytes -= bytes.length;
      this.wholeBytes += bytes.length;
    }
    this.writing = undefined;
  }

  /** Cuts the file after the last of the `blocks` that lies within the bytes `written`. */
  private async fail(error: unknown, blocks: readonly Buffer[], written: number): Promise<void> {
    this.state = 'failed';
    this.unwritten = [];
    let whole = 0;
    for (const { length } of blocks) {
      if (whole + length > written) break;
      whole += length;
    }
    this.warn(`cannot write ${this.path}: ${causeOf(error)}. Recording has stopped, and the relay goes on`);
    // A device cannot be cut, and a reader copes with a file that ends inside a packet.
    await this.file.truncate(this.wholeBytes + whole).catch(() => {});
  }
}
