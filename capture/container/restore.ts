import { type Judge, judgeFor, withoutAddedReturns } from './line-feeds.ts';
import { captureStart, describeStrayText } from './stray-text.ts';

const CR = 0x0d;
const THROUGH_A_TERMINAL =
  'the capture passed through a terminal, which turned line feeds into CRLF; that is undone. ' +
  'Leave out the -t of ssh, docker or kubectl';

/** Passes a capture on as it was written: without text in front, and without what a terminal added. */
export async function* restoreCapture(
  chunks: AsyncIterable<Buffer>,
  warn: (text: string) => void,
): AsyncGenerator<Buffer> {
  const restorer = new Restorer(warn);
  for await (const chunk of chunks) {
    const restored = restorer.next(chunk, false);
    if (restored.length > 0) yield restored;
  }
  const rest = restorer.next(Buffer.alloc(0), true);
  if (rest.length > 0) yield rest;
}

class Restorer {
  private held: Buffer = Buffer.alloc(0);
  private judge: Judge | undefined;
  private isSpoiled: boolean | undefined;

  constructor(private readonly warn: (text: string) => void) {}

  next(chunk: Buffer, ended: boolean): Buffer {
    if (this.isSpoiled === false) return chunk;
    this.held = this.held.length > 0 ? Buffer.concat([this.held, chunk]) : chunk;
    this.judge ??= this.findStart(ended);
    if (!this.judge) return this.take(0);
    if (this.isSpoiled === undefined) {
      const verdict = this.judge(this.held, ended);
      if (typeof verdict === 'number') return this.take(verdict);
      this.isSpoiled = verdict;
      if (!verdict) return this.take(this.held.length);
      this.warn(THROUGH_A_TERMINAL);
    }
    const mayPrecedeLineFeed = !ended && this.held.at(-1) === CR;
    return withoutAddedReturns(this.take(this.held.length - Number(mayPrecedeLineFeed)));
  }

  private findStart(ended: boolean): Judge | undefined {
    const start = captureStart(this.held) ?? (ended ? 0 : undefined);
    if (start === undefined) return undefined;
    if (start > 0) this.warn(describeStrayText(this.take(start), 'before the capture'));
    return judgeFor(this.held);
  }

  private take(size: number): Buffer {
    const taken = this.held.subarray(0, size);
    this.held = this.held.subarray(size);
    return taken;
  }
}
