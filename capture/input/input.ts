import { closeSync, constants, createReadStream, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { addAbortSignal, type Readable } from 'node:stream';
import { CaptureError, causeOf } from '../capture-error.ts';

export interface Input {
  readonly name: string;
  /** Known for regular files, which can be opened more than once. */
  readonly size?: number;
  /** Another program writes it, and may hold some of it back. */
  readonly isPipe?: boolean;
  /** Of a capture that we run on this host: the packets that it is known to have dropped so far. */
  droppedPackets?(): number;
  /** Tells that program to write what it has and end, where it is ours to tell. */
  end?(): void;
  /** The chunks end early, without an error, when `signal` aborts. */
  open(signal?: AbortSignal): AsyncIterable<Buffer>;
}

const READ_SIZE = 128 * 1024;

/** A file, a FIFO, or standard input for `-`. */
export function fileInput(path: string): Input {
  if (path === '-') return { ...streamInput('stdin', () => process.stdin), isPipe: !fstatSync(0).isFile() };
  try {
    const stats = statSync(path);
    if (stats.isDirectory()) throw new Error('it is a directory; name the files in it');
    // A blocking read of a silent FIFO would keep the process from exiting, so it is polled like a socket.
    const openFifo = (): Readable =>
      new (process.getBuiltinModule('node:net').Socket)({
        fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK),
        writable: false,
      });
    const input = streamInput(
      path,
      stats.isFIFO() ? openFifo : () => createReadStream(path, { highWaterMark: READ_SIZE }),
    );
    return stats.isFile() ? { ...input, size: stats.size } : { ...input, isPipe: stats.isFIFO() };
  } catch (error) {
    throw new CaptureError(`cannot open ${path}: ${causeOf(error)}`);
  }
}

/** A regular file, for a thread that has nothing else to do while it waits. */
export function blockingInput(path: string): Input {
  return {
    ...fileInput(path),
    async *open(signal?: AbortSignal): AsyncGenerator<Buffer> {
      let file: number | undefined;
      try {
        file = openSync(path, 'r');
        while (!signal?.aborted) {
          const chunk = Buffer.allocUnsafe(READ_SIZE);
          const size = readSync(file, chunk);
          if (size === 0) return;
          yield chunk.subarray(0, size);
        }
      } catch (error) {
        throw new CaptureError(`cannot read ${path}: ${causeOf(error)}`);
      } finally {
        if (file !== undefined) closeSync(file);
      }
    },
  };
}

export function streamInput(name: string, openStream: () => Readable): Input {
  return {
    name,
    async *open(signal?: AbortSignal): AsyncGenerator<Buffer> {
      try {
        yield* signal ? addAbortSignal(signal, openStream()) : openStream();
      } catch (error) {
        if (!signal?.aborted) throw new CaptureError(`cannot read ${name}: ${causeOf(error)}`);
      }
    },
  };
}
