import type { SchemaElement } from 'hyparquet';
import { ByteWriter, ParquetWriter as ParquetEncoder } from 'hyparquet-writer';
import { asText, type Value } from '../../dissectors/engine/value.ts';
import type { TrafficRecord } from '../../records/record.ts';
import type { Destination, RecordWriter } from './writer.ts';

type Cell = string | number | bigint | undefined;
type Type = Omit<SchemaElement, 'name'>;

const TEXT: Type = { type: 'BYTE_ARRAY', converted_type: 'UTF8' };
const INT: Type = { type: 'INT32' };
const LONG: Type = { type: 'INT64' };
const DOUBLE: Type = { type: 'DOUBLE' };
/** Microseconds, since Spark refuses nanoseconds. */
const TIME: Type = {
  type: 'INT64',
  converted_type: 'TIMESTAMP_MICROS',
  logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: 'MICROS' },
};

const long = (number: number | undefined): Cell => (number === undefined ? undefined : BigInt(number));
const text = (value: Value | undefined): Cell => (value === undefined || value === null ? undefined : asText(value));

function micros({ at: { seconds, nanos } }: TrafficRecord): Cell {
  return Math.abs(seconds) < 2 ** 40 ? BigInt(seconds) * 1_000_000n + BigInt(Math.floor(nanos / 1000)) : undefined;
}

const COLUMNS: readonly (readonly [name: string, type: Type, get: (record: TrafficRecord) => Cell])[] = [
  ['source', TEXT, (r) => r.at.source],
  ['n', LONG, (r) => long(r.n)],
  ['time', TIME, micros],
  ['packet', LONG, (r) => long(r.at.packet || undefined)],
  ['conn', LONG, (r) => long(r.connection.conn)],
  ['src', TEXT, (r) => r.src],
  ['dst', TEXT, (r) => r.dst],
  ['protocol', TEXT, (r) => r.protocol],
  ['dialect', TEXT, (r) => r.message.dialect],
  ['kind', TEXT, (r) => r.kind],
  ['op', TEXT, (r) => r.op],
  ['code', LONG, (r) => long(r.code)],
  ['id', TEXT, (r) => r.id],
  ['size', LONG, (r) => long(r.size)],
  ['target', TEXT, (r) => r.target],
  ['key', TEXT, (r) => text(r.key)],
  ['value', TEXT, (r) => text(r.message.value)],
  ['partition', INT, (r) => r.message.partition],
  ['status', TEXT, (r) => r.message.status],
  ['error', TEXT, (r) => r.message.error],
  ['request', LONG, (r) => long(r.request?.n)],
  ['latencyUs', DOUBLE, (r) => r.latencyUs],
  ['diagnostics', TEXT, (r) => r.diagnostics.map(({ code }) => code).join(',') || undefined],
  ['keyType', TEXT, (r) => r.keyType],
  ['valueType', TEXT, (r) => r.valueType],
];

/** A row group is written when it reaches either limit. */
const GROUP = { rows: 16_384, characters: 8 * 2 ** 20 } as const;

/** The encoder keeps each group's least and greatest cell until the file ends, so long ones get no statistics. */
const isLongText = (cell: Cell): boolean => typeof cell === 'string' && cell.length > 1024;

/** Hands the bytes on as they are made, instead of gathering the whole file. */
class StreamingBytes extends ByteWriter {
  constructor(private readonly output: Destination) {
    super();
  }

  flush(): void {
    this.output.writeBytes(Buffer.from(this.getBytes()));
    this.index = 0;
  }
}

/** The flat records as Parquet. docs/record.md lists the columns. */
export class ParquetWriter implements RecordWriter {
  readonly needsTree = false;
  private readonly bytes: StreamingBytes;
  private readonly encoder: ParquetEncoder;
  private columns: Cell[][] = COLUMNS.map(() => []);
  private rows = 0;
  private characters = 0;

  constructor(output: Destination) {
    this.bytes = new StreamingBytes(output);
    const elements = COLUMNS.map(([name, type]): SchemaElement => ({ name, ...type, repetition_type: 'OPTIONAL' }));
    this.encoder = new ParquetEncoder({
      writer: this.bytes,
      schema: [{ name: 'record', num_children: COLUMNS.length }, ...elements],
    });
  }

  write(record: TrafficRecord): void {
    // All cells come first, so that a fault leaves no part of a row.
    const cells = COLUMNS.map(([, , get]) => get(record));
    for (const [index, cell] of cells.entries()) {
      if (typeof cell === 'string') this.characters += cell.length;
      this.columns[index]?.push(cell);
    }
    this.rows++;
  }

  sendIfFull(): void {
    if (this.rows >= GROUP.rows || this.characters >= GROUP.characters) this.writeGroup();
  }

  end(): void {
    if (this.rows > 0) this.writeGroup();
    this.encoder.finish();
    this.bytes.flush();
  }

  private writeGroup(): void {
    const columnData = COLUMNS.map(([name], index) => {
      const data = this.columns[index] ?? [];
      return { name, data, statistics: !data.some(isLongText) };
    });
    this.encoder.write({ columnData, rowGroupSize: GROUP.rows });
    this.columns = COLUMNS.map(() => []);
    this.rows = 0;
    this.characters = 0;
  }
}
