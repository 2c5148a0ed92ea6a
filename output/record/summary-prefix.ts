import type { TrafficRecord } from '../../records/record.ts';
import { timeOfDay } from '../../records/text/time.ts';
import { digitsIn, Phrase, type TextBuffer } from '../text/text-buffer.ts';
import type { Clock } from './clock.ts';

/** Writes the first columns of a summary line: the record's number, time and connection. */
export class SummaryPrefix {
  /** The widest cell of each column so far. */
  private numberWidth = 0;
  private connWidth = 0;
  /** A template for lines that share their minute and their number's thousands. Only eleven digits are filled in. */
  private form: Phrase | undefined;
  private minute = Number.NaN;
  private thousands = 0;

  constructor(private readonly clock: Clock | undefined) {}

  widenNumbers(width: number): void {
    this.numberWidth = Math.max(this.numberWidth, width);
    this.form = undefined;
  }

  write(line: TextBuffer, record: TrafficRecord): void {
    const { n, at } = record;
    const { form } = this;
    const inThousand = n - this.thousands;
    const second = at.seconds - this.minute;
    if (form !== undefined && second >= 0 && second < 60 && inThousand >= 0 && inThousand < 1000) {
      const start = line.length;
      const micros = (at.nanos / 1000) | 0;
      line.phrase(form);
      line.fillIn(start + this.numberWidth - 3, inThousand);
      line.fillInPair(start + form.size - 10, second);
      line.fillIn(start + form.size - 7, (micros / 1000) | 0);
      line.fillIn(start + form.size - 4, micros % 1000);
    } else this.writeAnew(line, record);
    const { conn } = record.connection;
    this.connWidth = Math.max(this.connWidth, digitsIn(conn));
    line.column(conn, this.connWidth);
  }

  private writeAnew(line: TextBuffer, record: TrafficRecord): void {
    const { n, at } = record;
    const start = line.length;
    const time = timeOfDay(at);
    this.widenNumbers(digitsIn(n));
    line.column(n, this.numberWidth);
    if (time) line.text(`${this.clock ? this.clock(record) : time} `);
    const minute = 60 * Math.floor(at.seconds / 60);
    if (time && !this.clock && n >= 1000 && minute === this.minute) this.form = new Phrase(line.toString(start));
    this.minute = minute;
    this.thousands = n - (n % 1000);
  }
}
