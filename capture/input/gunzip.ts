/** Deflate expands at most about a thousandfold, so feeding it in slices bounds what one step can produce. */
const SLICE_SIZE = 16 * 1024;

/** Passes chunks on, unpacked if they begin with gzip's magic. What precedes damage is delivered, with a warning. */
export async function* gunzipIfNeeded(
  chunks: AsyncIterable<Buffer>,
  warn: (text: string) => void,
): AsyncGenerator<Buffer> {
  let head: Buffer | undefined = Buffer.alloc(0);
  let inflater: Inflater | undefined;
  for await (let chunk of chunks) {
    if (head) {
      chunk = Buffer.concat([head, chunk]);
      head = chunk.length < 2 ? chunk : undefined;
      if (head) continue;
      if (chunk.readUInt16BE(0) === 0x1f8b) inflater = new Inflater();
    }
    if (!inflater) yield chunk;
    for (let at = 0; inflater && !inflater.ended && at < chunk.length; at += SLICE_SIZE) {
      yield* await inflater.step(chunk.subarray(at, at + SLICE_SIZE));
    }
    if (inflater?.ended) break;
  }
  if (head?.length) yield head;
  if (!inflater) return;
  if (!inflater.ended) yield* await inflater.step(undefined);
  if (inflater.failure) warn(`the gzip stream is cut short or damaged (${inflater.failure.message})`);
}

/** zlib one step at a time. As a piped stream it would discard buffered output when it meets an error. */
class Inflater {
  failure: Error | undefined;
  ended = false;
  private readonly zlib = process.getBuiltinModule('node:zlib').createGunzip({ chunkSize: 64 * 1024 });
  private output: Buffer[] = [];
  private stepDone: () => void = () => {};

  constructor() {
    this.zlib.on('data', (chunk: Buffer) => this.output.push(chunk));
    this.zlib.on('error', (error) => this.stop(error));
    this.zlib.on('end', () => this.stop(undefined));
  }

  async step(input: Buffer | undefined): Promise<Buffer[]> {
    await new Promise<void>((resolve) => {
      this.stepDone = resolve;
      if (input) this.zlib.write(input, () => resolve());
      else this.zlib.end();
    });
    return this.output.splice(0);
  }

  private stop(failure: Error | undefined): void {
    this.failure = failure;
    this.ended = true;
    this.stepDone();
  }
}
