import { epochMicros } from '../../capture/stream.ts';
import { type RecordWriter, writeWhole } from '../../output/record/writer.ts';
import { redacted } from '../../output/redact/record.ts';
import type { Redactor } from '../../output/redact/redactor.ts';
import type { Vocabulary } from '../../records/filter/vocabulary.ts';
import type { TrafficRecord } from '../../records/record.ts';
import type { Sink } from '../../records/run-source.ts';
import type { Pause } from '../../records/sources/source.ts';
import { parseCount } from '../../records/text/parse-quantities.ts';
import { counted } from '../../records/text/quantities.ts';
import type { FormatArguments } from '../options/groups.ts';
import { chooseWriter } from './choose-writer.ts';
import { MOST_UNREAD_BYTES, Output } from './output.ts';
import { warn } from './stderr.ts';

/** A source that never pauses has its first records shown after so long. */
const PATIENCE_TICKS = 10;
/** Decoding some messages and then writing them is a tenth faster than taking turns: each part's code stays in the processor's cache. */
const RUN = { records: 64, mostBytes: 1024, mostFootprint: 16 * 1024 } as const;

/** Writes records as the output options say. */
export class Printer implements Sink {
  /** If set, it hears once that the output is lost, and the run goes on without it. */
  onOutputLost: (() => void) | undefined;
  /** The run has another reader, so it neither waits for this output nor ends with its count. */
  isOnlooker = false;
  private omitted = 0;
  private hasRecords = false;
  private isLost = false;
  private ticks = 0;
  /** The first record happened after this process began, so it is not from a file in a pipe. */
  private isHappeningNow = false;
  private run: TrafficRecord[] = [];
  private lastPause: Pause | undefined;

  private constructor(
    readonly output: Output,
    private readonly writer: RecordWriter,
    private wanted: number,
    private readonly redactor: Redactor | undefined,
  ) {}

  static async open(args: FormatArguments, vocabulary: Vocabulary, redactor?: Redactor): Promise<Printer> {
    const wanted = args.count === undefined ? Number.POSITIVE_INFINITY : parseCount('-c', args.count);
    const makeWriter = await chooseWriter(args, vocabulary);
    const output = new Output(args.output, args['show-secrets']);
    return new Printer(output, makeWriter(output), wanted, redactor);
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
    return (this.wanted === 0 && !this.isOnlooker) || (this.output.closed && !this.onOutputLost);
  }

  record(record: TrafficRecord): void {
    if (this.wanted === 0 || (this.isOnlooker && this.omitsOne())) return;
    this.wanted--;
    if (!this.hasRecords) this.isHappeningNow = (epochMicros(record.at) ?? 0) / 1000 >= performance.timeOrigin;
    this.hasRecords = true;
    if (this.output.closed) return;
    const shown = this.redactor ? redacted(record, this.redactor, this.needsTree) : record;
    if (this.run.push(shown) === RUN.records || !this.mayWait(shown)) this.writeRun();
  }

  async pause(pause: Pause): Promise<void> {
    this.writeRun();
    const isIdle = this.lastPause === 'tick';
    if (pause === 'tick' && (++this.ticks >= PATIENCE_TICKS || isIdle || this.isHappeningNow)) this.writer.release?.();
    this.lastPause = pause;
    if (this.keepsOldFile) return;
    const flushed = this.output.flush();
    if (!this.isOnlooker) await flushed;
    this.checkOutput();
  }

  async end(isComplete: boolean): Promise<void> {
    if (this.keepsOldFile && !isComplete) return;
    this.sayOmitted();
    this.writeRun();
    this.writer.end?.();
    await this.output.end();
    this.checkOutput();
  }

  /** Once it has begun to omit records, it does so until the reader has caught up. */
  private omitsOne(): boolean {
    if (this.output.unread <= (this.omitted > 0 ? 0 : MOST_UNREAD_BYTES)) {
      this.sayOmitted();
      return false;
    }
    if (this.omitted++ === 0) warn('the output is blocked, so records are left out of it; the control still gets them');
    return true;
  }

  private sayOmitted(): void {
    if (this.omitted > 0) warn(`the blocked output lacks ${counted(this.omitted, 'record')}`);
    this.omitted = 0;
  }

  private mayWait({ encoded, message, hasTree }: TrafficRecord): boolean {
    const { mayLag = false, needsTree } = this.writer;
    const isSmall =
      encoded !== undefined && encoded.frame.size <= RUN.mostBytes && message.footprint <= RUN.mostFootprint;
    return mayLag && isSmall && (hasTree || !needsTree);
  }

  private writeRun(): void {
    const { run, writer, output } = this;
    this.run = [];
    for (let i = 0; i < run.length && !output.closed; i++) {
      writeWhole(writer, output, run[i] as TrafficRecord);
      writer.sendIfFull?.();
      output.sendIfFull();
    }
  }

  /** A header alone is no reason to replace a file. */
  private get keepsOldFile(): boolean {
    return !this.hasRecords && this.output.isUntouched;
  }

  private checkOutput(): void {
    if (!this.onOutputLost) this.output.throwIfFailed();
    else if (this.output.closed && !this.isLost) {
      this.isLost = true;
      this.onOutputLost();
    }
  }
}
