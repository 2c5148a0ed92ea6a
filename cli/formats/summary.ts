import { clockSecond, detailOf, hasOnlyValue, KIND_MARKS, outcomeOf, toneOf } from '../../analysis/display/summary.ts';
import { previewKey } from '../../analysis/display/text.ts';
import { digitsIn, Phrase, TextBuffer } from '../../analysis/display/text-buffer.ts';
import type { Tone } from '../../analysis/display/tone.ts';
import type { TrafficRecord } from '../../analysis/record.ts';
import { formatMicros } from '../../analysis/time.ts';
import { PLAIN_AGAIN, startOfTone } from '../colour.ts';
import type { Output } from '../output.ts';
import type { RecordWriter } from './format.ts';
import { Names, Previews, writeText } from './summary-cells.ts';

/** So many records are measured before the first is printed. After that, a column grows when it has to. */
const LOOK_AHEAD = 1000;
const MOST = { protocol: 24, op: 48, target: 32, key: 40, value: 60, word: 16 } as const;
/** The room that columns get on a live source, whose first records cannot wait to be measured. */
const UNMEASURED = { n: 4, op: 21, target: 10, key: 12 } as const;
const OUTCOME_WIDTH = 6;
const LATENCY_WIDTH = 6;
const NEWLINE = new Phrase('\n');
const REQUEST_MARK = new Phrase(KIND_MARKS.request);

/** Whole microseconds below this are most latencies, and their text is kept. */
const SHORT_MICROS = 10_000;

/** One aligned line for each record. */
export class SummaryWriter implements RecordWriter {
  readonly needsTree = false;
  private held: TrafficRecord[] | undefined = [];
  private heldBytes = 0;
  private readonly draft = new TextBuffer();
  /** The widest cell of each column so far. One that has had no content takes no room. */
  private readonly widths = { n: 0, conn: 0, protocol: 0, op: 0, target: 0, key: 0 };
  private readonly seconds = new Names(MOST.word);
  private readonly protocols = new Names(MOST.protocol);
  private readonly marks = new Names(MOST.word);
  private readonly ops = new Names(MOST.op);
  private readonly targets = new Names(MOST.target);
  private readonly outcomes = new Names(MOST.word);
  private readonly values = new Previews(MOST.value);
  private readonly latencies = new Array<readonly [Phrase, number] | undefined>(SHORT_MICROS).fill(undefined);

  constructor(private readonly output: Output) {}

  write(record: TrafficRecord): void {
    this.line(this.held ? this.draft : this.output.pending, record);
    if (this.held) this.hold(this.held, record);
    else this.output.sendIfFull();
  }

  release(): void {
    if (!this.held?.length) return;
    for (const column of ['n', 'op', 'target', 'key'] as const)
      this.widths[column] = Math.max(this.widths[column], UNMEASURED[column]);
    this.end();
  }

  end(): void {
    const { held = [] } = this;
    this.held = undefined;
    for (const record of held) this.write(record);
  }

  private hold(held: TrafficRecord[], record: TrafficRecord): void {
    this.draft.cut(0);
    record.detach();
    this.heldBytes += record.size ?? 0;
    if (held.push(record) < LOOK_AHEAD && this.heldBytes < 2 ** 22) return;
    this.widths.n = Math.max(this.widths.n, 6);
    this.end();
  }

  private line(line: TextBuffer, record: TrafficRecord): void {
    const { isColoured } = this.output;
    const tone = isColoured ? toneOf(record) : 'plain';
    if (isColoured) line.text(startOfTone('dim'));
    this.place(line, record);
    if (isColoured) line.text(PLAIN_AGAIN);
    if (record.kind === 'request') line.phrase(REQUEST_MARK);
    else word(line, this.marks, KIND_MARKS[record.kind], tone);
    this.result(line, record, this.subject(line, record), tone);
    line.phrase(NEWLINE);
  }

  private place(line: TextBuffer, { n, at, connection }: TrafficRecord): void {
    const { widths } = this;
    widths.n = rightAligned(line, n, widths.n);
    if (this.seconds.write(line, clockSecond(at)) > 0) {
      line.digits(Math.floor(at.nanos / 1000), 6);
      line.spaces(1);
    }
    widths.conn = rightAligned(line, connection.conn, widths.conn);
    const used = this.protocols.write(line, connection.protocol);
    widths.protocol = Math.max(widths.protocol, used);
    line.spaces(widths.protocol - used + 1);
  }

  /** Gives the padding that is owed. It is written only if something follows, so that no line ends in spaces. */
  private subject(line: TextBuffer, { op, target, key }: TrafficRecord): number {
    const { widths } = this;
    let owed = 1;
    let used = 0;
    if (op) {
      line.spaces(owed);
      used = this.ops.write(line, op);
      widths.op = Math.max(widths.op, used);
    }
    owed = stillOwed(owed, used, widths.op);
    used = 0;
    if (target) {
      line.spaces(owed);
      used = this.targets.write(line, target);
      widths.target = Math.max(widths.target, used);
    }
    owed = stillOwed(owed, used, widths.target);
    used = 0;
    if (key !== undefined) {
      line.spaces(owed);
      used = writeText(line, typeof key === 'string' && key ? key : previewKey(key, MOST.key), MOST.key);
      widths.key = Math.max(widths.key, used);
    }
    return stillOwed(owed, used, widths.key);
  }

  private result(line: TextBuffer, record: TrafficRecord, padding: number, tone: Tone): void {
    const { latencyUs } = record;
    const outcome = outcomeOf(record);
    let owed = padding;
    if (outcome) {
      line.spaces(owed);
      word(line, this.outcomes, outcome, tone);
    }
    owed = stillOwed(owed, outcome.length, OUTCOME_WIDTH) + LATENCY_WIDTH;
    if (latencyUs !== undefined) {
      const latency = this.latency(latencyUs);
      line.spaces(Math.max(1, owed - latency[1]));
      line.phrase(latency[0]);
      owed = 0;
    }
    if ((tone === 'plain' || tone === 'ok') && hasOnlyValue(record)) {
      line.spaces(owed + 2);
      this.values.write(line, record.message.value ?? null);
      return;
    }
    const detail = detailOf(record, MOST.value);
    if (!detail) return;
    line.spaces(owed + 2);
    line.text(this.output.paint(detail, tone === 'ok' ? 'plain' : tone));
  }

  private latency(micros: number): readonly [Phrase, width: number] {
    const slot = micros >= 0 && micros < SHORT_MICROS && (micros < 999 || micros % 1 === 0) ? Math.round(micros) : -1;
    const known = slot < 0 ? undefined : this.latencies[slot];
    if (known) return known;
    const text = formatMicros(micros);
    const made = [new Phrase(text), text.length] as const;
    if (slot >= 0) this.latencies[slot] = made;
    return made;
  }
}

function stillOwed(before: number, used: number, width: number): number {
  return width === 0 ? before : (used > 0 ? 0 : before) + width - used + 1;
}

/** Gives the column's width, which may have grown. */
function rightAligned(line: TextBuffer, number: number, width: number): number {
  const digits = digitsIn(number);
  if (digits < width) line.spaces(width - digits);
  line.digits(number, digits);
  line.spaces(1);
  return Math.max(width, digits);
}

function word(line: TextBuffer, names: Names, text: string, tone: Tone): void {
  if (tone !== 'plain') line.text(startOfTone(tone));
  names.write(line, text);
  if (tone !== 'plain') line.text(PLAIN_AGAIN);
}
