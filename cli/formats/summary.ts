import { clock, detailOf, KIND_MARKS, outcomeOf, toneOf } from '../../analysis/display/summary.ts';
import { clip, previewKey, spaces, widthOf } from '../../analysis/display/text.ts';
import type { TrafficRecord } from '../../analysis/record.ts';
import { formatMicros } from '../../analysis/time.ts';
import type { Output } from '../output.ts';
import type { RecordWriter } from './format.ts';

/** So many records are measured before the first is printed. After that, a column grows when it has to. */
const LOOK_AHEAD = 1000;
const MOST = { op: 48, target: 32, key: 40, value: 60 } as const;
const OUTCOME_WIDTH = 6;
const LATENCY_WIDTH = 6;

/** Pads its cells to the widest so far. One that has had no content takes no room. */
class Column {
  private width = 0;
  private lastText = '';
  private lastCell = '';

  constructor(
    private readonly most: number,
    private readonly align: 'left' | 'right' = 'left',
  ) {}

  cell(text = ''): string {
    if (text === this.lastText) return this.lastCell;
    const shown = clip(text, this.most);
    const width = widthOf(shown);
    if (width > this.width) this.width = width;
    const padding = spaces(this.width - width);
    this.lastText = text;
    this.lastCell = this.align === 'left' ? `${shown}${padding} ` : `${padding}${shown} `;
    return this.lastCell;
  }
}

/** One aligned line for each record. */
export class SummaryWriter implements RecordWriter {
  readonly needsTree = false;
  private held: TrafficRecord[] | undefined = [];
  private heldBytes = 0;
  private numberWidth = 0;
  private readonly conn = new Column(16, 'right');
  private readonly protocol = new Column(24);
  private readonly op = new Column(MOST.op);
  private readonly target = new Column(MOST.target);
  private readonly key = new Column(MOST.key);

  constructor(private readonly output: Output) {}

  write(record: TrafficRecord): void {
    const line = this.line(record);
    if (!this.held) {
      this.output.write(line);
      return;
    }
    record.detach();
    this.heldBytes += record.size ?? 0;
    if (this.held.push(record) < LOOK_AHEAD && this.heldBytes < 2 ** 22) return;
    this.numberWidth = Math.max(this.numberWidth, 6);
    this.release();
  }

  release(): void {
    if (!this.held?.length) return;
    this.numberWidth = Math.max(this.numberWidth, 4);
    this.end();
  }

  end(): void {
    for (const record of this.held ?? []) this.output.write(this.line(record));
    this.held = undefined;
  }

  private line(record: TrafficRecord): string {
    const { paint } = this.output;
    const { key, latencyUs } = record;
    const number = `${record.n}`;
    if (number.length > this.numberWidth) this.numberWidth = number.length;
    const time = clock(record.at);
    const tone = toneOf(record);
    const outcome = outcomeOf(record);
    const latency = latencyUs === undefined ? '' : formatMicros(latencyUs);
    const detail = detailOf(record, MOST.value);

    const where = `${spaces(this.numberWidth - number.length)}${number} ${time && `${time} `}${this.conn.cell(`${record.connection.conn}`)}${this.protocol.cell(record.protocol)}`;
    const op = this.op.cell(record.op);
    const target = this.target.cell(record.target);
    const keyCell = this.key.cell(
      key === undefined ? '' : typeof key === 'string' && key ? key : previewKey(key, MOST.key),
    );
    const head = `${paint(where, 'dim')}${paint(KIND_MARKS[record.kind], tone)} `;
    if (!outcome && !latency && !detail) return `${head}${`${op}${target}${keyCell}`.trimEnd()}\n`;
    const result = `${paint(outcome, tone)}${spaces(OUTCOME_WIDTH - outcome.length + 1 + LATENCY_WIDTH - latency.length)}${latency}`;
    const tail = detail
      ? `${result}  ${paint(detail, tone === 'ok' ? 'plain' : tone)}`
      : latency
        ? result
        : paint(outcome, tone);
    return `${head}${op}${target}${keyCell}${tail}\n`;
  }
}
