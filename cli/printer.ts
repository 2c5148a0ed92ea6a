import type { Vocabulary } from '../analysis/filter/vocabulary.ts';
import type { TrafficRecord } from '../analysis/record.ts';
import type { Pause } from '../analysis/source.ts';
import { chooseWriter } from './formats/choose.ts';
import type { RecordWriter } from './formats/format.ts';
import type { FormatArguments } from './options.ts';
import { Output } from './output.ts';
import { parseCount } from './quantities.ts';
import type { Consumer } from './run.ts';

/** A source that never pauses has its first records shown after so long. */
const PATIENCE_TICKS = 10;

/** Writes records as the output options say. */
export class Printer implements Consumer {
  private ticks = 0;
  private lastPause: Pause | undefined;

  private constructor(
    readonly output: Output,
    private readonly writer: RecordWriter,
    private wanted: number,
  ) {}

  static async open(args: FormatArguments, vocabulary: Vocabulary, inputs?: readonly string[]): Promise<Printer> {
    const wanted = args.count === undefined ? Number.POSITIVE_INFINITY : parseCount('-c', args.count);
    const makeWriter = await chooseWriter(args, vocabulary);
    const output = new Output(args.output, inputs);
    return new Printer(output, makeWriter(output), wanted);
  }

  get needsTree(): boolean {
    return this.writer.needsTree;
  }

  get ignoresMeanings(): boolean | undefined {
    return this.writer.ignoresMeanings;
  }

  get drawsOnTerminal(): boolean {
    return this.output.isTerminal;
  }

  get done(): boolean {
    return this.wanted === 0 || this.output.closed;
  }

  record(record: TrafficRecord): void {
    this.wanted--;
    this.writer.write(record);
  }

  pause(pause: Pause): Promise<void> {
    const isIdle = this.lastPause === 'tick';
    if (pause === 'tick' && (++this.ticks >= PATIENCE_TICKS || isIdle)) this.writer.release?.();
    this.lastPause = pause;
    return this.output.flush();
  }

  end(): Promise<void> {
    this.writer.end?.();
    return this.output.end();
  }
}
