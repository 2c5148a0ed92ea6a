import type { TrafficRecord } from '../../records/record.ts';
import { perSecond } from '../../records/text/time.ts';
import { digitsIn, Phrase, type TextBuffer } from '../text/text-buffer.ts';
import type { Clock } from './clock.ts';

const CONNECTIONS_KEPT = 256;

const secondOfDay = perSecond((text) => new Phrase(`${text.slice(-8)}.`));

/** A number, aligned to the right. */
class Cell {
  readonly phrase: Phrase;

  constructor(
    readonly number: number,
    readonly width: number,
    after = '',
  ) {
    this.phrase = new Phrase(`${number}`.padStart(width) + after);
  }
}

/** The columns that say where a record stands: its number, its time and its connection. */
export class Places {
  /** The widest cell of each column so far. */
  private numberWidth = 0;
  private connWidth = 0;
  private thousands = new Cell(0, 0);
  private readonly connections = new Array<Cell>(CONNECTIONS_KEPT).fill(this.thousands);

  constructor(private readonly clock: Clock | undefined) {}

  widenNumbers(width: number): void {
    this.numberWidth = Math.max(this.numberWidth, width);
  }

  write(line: TextBuffer, record: TrafficRecord): void {
    this.number(line, record.n);
    this.time(line, record);
    this.connection(line, record.connection.conn);
  }

  private number(line: TextBuffer, n: number): void {
    const thousands = Math.floor(n / 1000);
    if (thousands === 0) {
      this.widenNumbers(digitsIn(n));
      line.plain(`${n}`.padStart(this.numberWidth));
    } else {
      if (thousands !== this.thousands.number || this.numberWidth !== this.thousands.width + 3) {
        this.widenNumbers(digitsIn(n));
        this.thousands = new Cell(thousands, this.numberWidth - 3);
      }
      line.phrase(this.thousands.phrase);
      line.threeDigits(n - 1000 * thousands);
    }
    line.spaces(1);
  }

  private time(line: TextBuffer, record: TrafficRecord): void {
    const second = secondOfDay(record.at);
    if (!second) return;
    if (this.clock) line.text(`${this.clock(record)}`);
    else {
      const micros = (record.at.nanos / 1000) | 0;
      line.phrase(second);
      line.threeDigits((micros / 1000) | 0);
      line.threeDigits(micros % 1000);
    }
    line.spaces(1);
  }

  private connection(line: TextBuffer, conn: number): void {
    let cell = this.connections[conn % CONNECTIONS_KEPT] as Cell;
    if (cell.number !== conn || cell.width !== this.connWidth) {
      this.connWidth = Math.max(this.connWidth, digitsIn(conn));
      cell = this.connections[conn % CONNECTIONS_KEPT] = new Cell(conn, this.connWidth, ' ');
    }
    line.phrase(cell.phrase);
  }
}
