import type { Diagnostic } from '../../dissectors/engine/message.ts';
import { isNumberType } from '../../dissectors/engine/value-types.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { isBareKey, previewKey } from '../../records/text/preview.ts';
import { PLAIN_AGAIN, startOfTone } from '../text/colour.ts';
import { Phrase, TextBuffer } from '../text/text-buffer.ts';
import type { Clock } from './clock.ts';
import { LATENCY_WIDTH, Previews, writeLatency, writeText } from './summary-cells.ts';
import { type Heading, Headings } from './summary-headings.ts';
import { SummaryPrefix } from './summary-prefix.ts';
import { detailOf, hasOnlyValue, isRemark } from './summary-text.ts';
import { type Destination, type RecordWriter, writeWhole } from './writer.ts';

/** So many records are measured before the first is printed. After that, a column grows when it has to. */
const LOOK_AHEAD = 1000;
/** The room that columns get on a live source, whose first records cannot wait to be measured. */
const UNMEASURED = { n: 4, op: 21, target: 10, key: 12 } as const;
const MOST = { key: 42, value: 60 } as const;
const OUTCOME_WIDTH = 6;
const NEWLINE = 0x0a;
const DIM = new Phrase(startOfTone('dim'));
const PLAIN = new Phrase(PLAIN_AGAIN);

/** One aligned line for each record. */
export class SummaryWriter implements RecordWriter {
  readonly needsTree = false;
  readonly mayLag = true;
  private held: TrafficRecord[] | undefined = [];
  private readonly remarked = new Set<string>();
  private heldBytes = 0;
  private readonly draft = new TextBuffer(1024);
  /** The widest key so far. Without any, the column takes no room. */
  private keyWidth = 0;
  private readonly prefix: SummaryPrefix;
  private readonly headings: Headings;
  private readonly values: Previews;

  constructor(
    private readonly output: Destination,
    clock?: Clock,
  ) {
    this.values = new Previews(output.pending, MOST.value);
    this.prefix = new SummaryPrefix(clock);
    this.headings = new Headings(output.paint);
  }

  write(record: TrafficRecord): void {
    if (this.held !== undefined) this.hold(this.held, record);
    else this.line(this.output.pending, record);
  }

  release(): void {
    if (!this.held?.length) return;
    this.prefix.widenNumbers(UNMEASURED.n);
    this.keyWidth = Math.max(this.keyWidth, UNMEASURED.key);
    for (const column of ['op', 'target'] as const) this.headings.widen(column, UNMEASURED[column]);
    this.end();
  }

  end(): void {
    const { held = [] } = this;
    this.held = undefined;
    for (const record of held) writeWhole(this, this.output, record);
  }

  private hold(held: TrafficRecord[], record: TrafficRecord): void {
    // Writing the first columns is what measures them.
    this.prefix.write(this.draft, record);
    this.headings.of(record);
    this.key(this.draft, record, 0);
    this.draft.cut(0);
    record.detach();
    this.heldBytes += Math.max(record.size ?? 0, record.message.footprint / 16);
    if (held.push(record) < LOOK_AHEAD && this.heldBytes < 2 ** 22) return;
    this.prefix.widenNumbers(6);
    this.end();
  }

  private line(line: TextBuffer, record: TrafficRecord): void {
    const { isColoured } = this.output;
    const heading = this.headings.of(record);
    if (isColoured) line.phrase(DIM);
    this.prefix.write(line, record);
    if (isColoured) line.phrase(PLAIN);
    line.phrase(heading.phrase);
    this.result(line, record, heading, this.key(line, record, heading.padding));
    line.mark(NEWLINE);
  }

  /** Returns the padding for the last cell. That is written only if something follows, so that no line ends in spaces. */
  private key(line: TextBuffer, record: TrafficRecord, owed: number): number {
    const { key, keyType } = record;
    if (key === undefined) return this.keyWidth === 0 ? owed : owed + this.keyWidth + 1;
    line.spaces(owed);
    const used = writeText(
      line,
      isBareKey(key, keyType) ? key : previewKey(record.opened(key), keyType, MOST.key),
      MOST.key,
    );
    if (used > this.keyWidth) this.keyWidth = used;
    return this.keyWidth - used + 1;
  }

  private result(line: TextBuffer, record: TrafficRecord, heading: Heading, padding: number): void {
    const latencyUs = record.waitedUs;
    const { outcomeWidth, tone } = heading;
    if (outcomeWidth > 0) {
      line.spaces(padding);
      line.phrase(heading.outcome);
    }
    let owed = (outcomeWidth > 0 ? 0 : padding) + OUTCOME_WIDTH - outcomeWidth + 1;
    if (latencyUs === undefined) owed += LATENCY_WIDTH;
    else {
      line.spaces(owed);
      writeLatency(line, latencyUs);
      owed = 0;
    }
    if ((tone === 'plain' || tone === 'ok') && hasOnlyValue(record)) {
      line.spaces(owed + 2);
      this.values.write(record.shownValue ?? null, isNumberType(record.message.valueType));
      return;
    }
    const detail = detailOf(record, MOST.value, this.news(record));
    if (!detail) return;
    line.spaces(owed + 2);
    line.text(this.output.paint(detail, tone === 'ok' ? 'plain' : tone));
  }

  /** A remark is made once. */
  private news(record: TrafficRecord): readonly Diagnostic[] {
    const { diagnostics } = record;
    if (diagnostics.length === 0) return diagnostics;
    const news = diagnostics.filter((it) => !isRemark(it, record) || !this.remarked.has(it.code));
    // Only the first of the gravest is shown.
    if (news[0] && news.every((it) => isRemark(it, record))) this.remarked.add(news[0].code);
    return news;
  }
}
