import { Readable } from 'node:stream';
import { CaptureError } from '../capture/capture-error.ts';
import { streamInput } from '../capture/input/input.ts';
import type { CaptureLimits } from '../capture/limits.ts';
import type { Role } from '../dissectors/engine/frame.ts';
import { plural } from '../dissectors/engine/text.ts';
import type { RecordPipeline } from '../records/pipeline.ts';
import { CaptureSource } from '../records/sources/capture-source.ts';
import type { FeedContext, Pause, Source } from '../records/sources/source.ts';
import { type Block, WrittenBytes } from './hex/block.ts';
import { readBlocks } from './hex/read-hex.ts';
import { Markup } from './markup/markup.ts';
import { captureOf } from './packets.ts';
import type { Form } from './reading.ts';
import { readSamples } from './samples.ts';

/** Lines that hold no bytes and lose none: comments, fences, and the code around an array. */
const HARMLESS =
  /^\s*(?:$|#|\/\/|\/\*|;|--|```|~~~|\*$|[0-9a-f]{4,}:?\s*$|[\]})]+[;,]?\s*$|.*[[{(]\s*$|unsigned int \w+_len)/i;

/** Text that is meant to be nothing but bytes. */
export class PastedHex implements Source {
  readonly name = 'hex';
  readonly live = false;
  private readonly blocks: readonly Block[];
  private readonly warnings: string[] = [];

  /** Throws a CaptureError if the text cannot be read as bytes. */
  constructor(
    text: string,
    private readonly limits: CaptureLimits,
    private readonly sender?: Role,
    private readonly form?: Form,
  ) {
    const lines = new Markup(text).content;
    const { blocks, passedOver } = readBlocks(lines);
    this.blocks = blocks;
    const broken = passedOver.find(
      (index) => /^\s*(?:0x)?[0-9a-f][0-9a-f\s]*$/i.test(lines[index] as string) && !isLastOffset(lines, index),
    );
    if (broken !== undefined)
      throw new CaptureError(`line ${broken + 1}: an odd number of hex digits; each byte takes two`);
    if (this.blocks.length === 0)
      throw new CaptureError(
        text.trim()
          ? `line ${(passedOver[0] ?? 0) + 1}: no hex found; give hex digits, a dump, an array or a string with \\x escapes`
          : 'no hex was given',
      );
    for (const index of passedOver)
      if (!HARMLESS.test(lines[index] as string))
        this.warnings.push(`line ${index + 1} is not hex, and is passed over`);
    for (const { line, severity, text: why } of blocks.flatMap((block) => new WrittenBytes([block]).doubts)) {
      if (severity === 'error') throw new CaptureError(`line ${line}: ${why}`);
      this.warnings.push(`line ${line}: ${why}`);
    }
  }

  async *feed(pipeline: RecordPipeline, context: FeedContext): AsyncGenerator<Pause> {
    const { warn } = context;
    for (const text of this.warnings) warn(text);
    const capture = this.form ? undefined : captureOf(this.blocks);
    if (capture) {
      const input = { ...streamInput(this.name, () => Readable.from([capture])), size: capture.length };
      yield* new CaptureSource([input], this.limits).feed(pipeline, context);
      return;
    }
    const stream = pipeline.openSamples(this.name, this.sender);
    const expected = { form: this.form, isOwn: (): boolean => true };
    const unknown: string[] = [];
    let samples = 0;
    for (const { written, offset, size, reading } of readSamples(this.blocks, stream, expected)) {
      samples++;
      const { line } = written.spotOf({ offset, size });
      if (!reading)
        unknown.push(
          `line ${line}: ${plural(size, 'byte')} of no known protocol; if they are a message, name it with --protocol or --spec`,
        );
      yield 'read';
    }
    stream.finish();
    if (samples === unknown.length) throw new CaptureError(unknown[0] ?? 'the packets carry no TCP payload');
    for (const text of unknown) warn(text);
  }
}

/** hexdump and od end with a line that holds only the size. */
function isLastOffset(lines: readonly string[], index: number): boolean {
  const { length } = (lines[index] as string).trim();
  const before = lines[index - 1]?.trim() ?? '';
  return before === '*' || before.indexOf(' ') === length;
}
