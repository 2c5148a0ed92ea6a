import { causeOf, errorCode } from '../../capture/capture-error.ts';
import type { Destination } from '../../output/record/writer.ts';
import { type Paint, paintFor, unpainted } from '../../output/text/colour.ts';
import { TextBuffer } from '../../output/text/text-buffer.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { warningOfFaults } from '../../records/record-fault.ts';
import { UsageError } from '../usage-error.ts';
import { namesStdout, OutputFile } from './output-file.ts';
import { warn } from './stderr.ts';

const MOST_FAULT_WARNINGS = 10;
export const reportFault = warningOfFaults(warn, MOST_FAULT_WARNINGS);

/** Text is gathered up to this length before it is written. */
const BATCH = 224 * 1024;

/** So much may wait for a reader that a tap's control cannot wait for. */
export const MOST_UNREAD_BYTES = 16 * 2 ** 20;

/** Where results go: stdout, or a file. */
export class Output implements Destination {
  /** The reader has gone away, or writing has failed. */
  closed = false;
  /** What went wrong, unless it is only that the reader has gone away. */
  failure: string | undefined;
  readonly paint: Paint;
  readonly isColoured: boolean;
  readonly isTerminal: boolean;
  /** A writer may add to it directly, and then calls `sendIfFull`. */
  readonly pending = new TextBuffer();
  private readonly file: OutputFile | undefined;
  private written: Promise<void> | undefined;

  constructor(
    private readonly path?: string,
    holdsSecrets = false,
  ) {
    this.file = path === undefined || namesStdout(path) ? undefined : new OutputFile(path, holdsSecrets);
    this.paint = paintFor(path === undefined || path === '-' ? process.stdout : undefined);
    this.isColoured = this.paint !== unpainted;
    this.isTerminal = this.file === undefined && process.stdout.isTTY;
    if (this.file === undefined) process.stdout.on('error', (error) => this.fail(error));
  }

  /** It is a file that is still as the run found it. */
  get isUntouched(): boolean {
    return this.file?.isUntouched ?? false;
  }

  /** Bytes that were written to stdout and that its reader has yet to take. */
  get unread(): number {
    return this.file === undefined && !this.closed ? process.stdout.writableLength : 0;
  }

  write(text: string): void {
    this.pending.text(text);
    this.sendIfFull();
  }

  sendIfFull(): void {
    if (this.pending.length >= BATCH) this.send();
  }

  writeBytes(bytes: Uint8Array): void {
    if (this.closed) return;
    if (this.file === undefined) {
      this.written = new Promise((resolve) => process.stdout.write(bytes, () => resolve()));
      return;
    }
    try {
      this.file.write(bytes);
    } catch (error) {
      this.fail(error);
    }
  }

  noticeOfFault(record: TrafficRecord, error: unknown): TrafficRecord {
    return reportFault(record, 'writing', error);
  }

  /** Settles when the reader has taken everything. */
  async flush(): Promise<void> {
    this.send();
    await this.written;
  }

  async end(): Promise<void> {
    await this.flush();
    try {
      this.file?.close();
    } catch (error) {
      this.fail(error);
    }
  }

  throwIfFailed(): void {
    if (this.failure) throw new UsageError(this.failure);
  }

  private send(): void {
    if (this.pending.length === 0) return;
    this.pending.empty((bytes) => {
      this.writeBytes(bytes);
      return this.file !== undefined || process.stdout.writableLength === 0;
    });
  }

  private fail(error: unknown): void {
    const hasLeft = errorCode(error) === (this.isTerminal ? 'EIO' : 'EPIPE');
    if (!this.closed && !hasLeft) this.failure = `cannot write ${this.path ?? 'the output'}: ${causeOf(error)}`;
    this.closed = true;
  }
}

/** Writes a command's whole result. */
export async function print(render: (paint: Paint) => string, output = new Output()): Promise<void> {
  output.write(render(output.paint));
  await output.end();
  output.throwIfFailed();
}
