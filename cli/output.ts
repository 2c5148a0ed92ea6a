import { closeSync, openSync, statSync, writeSync } from 'node:fs';
import { TextBuffer } from '../analysis/display/text-buffer.ts';
import { causeOf, errorCode } from '../capture/capture-error.ts';
import { type Paint, paintFor, unpainted } from './colour.ts';
import { UsageError } from './usage-error.ts';

/** Text is gathered up to this length before it is written. */
const BATCH = 64 * 1024;

/** Where results go: stdout, or a file. */
export class Output {
  /** The reader has gone away. */
  closed = false;
  readonly paint: Paint;
  readonly isColoured: boolean;
  readonly isTerminal: boolean;
  /** A writer may add to it directly, and then calls `sendIfFull`. */
  readonly pending = new TextBuffer();
  private readonly file: number | undefined;
  private failure: unknown;
  private written: Promise<void> | undefined;

  /** `inputs` are the files being read, which must not be overwritten. */
  constructor(
    private readonly path?: string,
    inputs: readonly string[] = [],
  ) {
    this.file = path === undefined || path === '-' ? undefined : openForWriting(path, inputs);
    this.paint = paintFor(this.file === undefined ? process.stdout : undefined);
    this.isColoured = this.paint !== unpainted;
    this.isTerminal = this.file === undefined && process.stdout.isTTY;
    if (this.file === undefined) process.stdout.on('error', (error) => this.fail(error));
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
      for (let done = 0; done < bytes.length; ) done += writeSync(this.file, bytes, done);
    } catch (error) {
      this.fail(error);
    }
  }

  /** Settles when the reader has taken everything. Throws if writing failed for any reason but a closed pipe. */
  async flush(): Promise<void> {
    this.send();
    await this.written;
    if (this.failure) throw new UsageError(`cannot write ${this.path ?? 'the output'}: ${causeOf(this.failure)}`);
  }

  async end(): Promise<void> {
    await this.flush();
    if (this.file !== undefined) closeSync(this.file);
  }

  private send(): void {
    if (this.pending.length > 0) this.writeBytes(this.pending.take());
  }

  private fail(error: unknown): void {
    if (!this.closed && errorCode(error) !== 'EPIPE') this.failure = error;
    this.closed = true;
  }
}

function openForWriting(path: string, inputs: readonly string[]): number {
  const identity = (file: string): string | undefined => {
    const stats = statSync(file, { throwIfNoEntry: false });
    return stats?.isFile() ? `${stats.dev} ${stats.ino}` : undefined;
  };
  try {
    const own = identity(path);
    if (own && inputs.some((input) => identity(input) === own)) throw new Error('it is also an input');
    return openSync(path, 'w');
  } catch (error) {
    throw new UsageError(`cannot write ${path}: ${causeOf(error)}`);
  }
}

/** Writes a command's whole result. */
export async function print(
  render: (paint: Paint) => string,
  path?: string,
  inputs?: readonly string[],
): Promise<void> {
  const output = new Output(path, inputs);
  output.write(render(output.paint));
  await output.end();
}
