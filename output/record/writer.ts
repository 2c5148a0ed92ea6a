import type { TrafficRecord } from '../../records/record.ts';
import type { Paint } from '../text/colour.ts';
import type { TextBuffer } from '../text/text-buffer.ts';

/** Where a writer puts its bytes. */
export interface Destination {
  readonly pending: TextBuffer;
  readonly paint: Paint;
  readonly isColoured: boolean;
  /** For binary formats, which bypass `pending`. */
  writeBytes(bytes: Uint8Array): void;
  /** Called when writing a record fails. Returns the notice to write in its place. */
  noticeOfFault(record: TrafficRecord, error: unknown): TrafficRecord;
}

export interface RecordWriter {
  /** Most records will be asked for their tree. */
  readonly needsTree: boolean;
  readonly ignoresMeanings?: boolean;
  /** The writer reads no bytes and nothing that later traffic changes, so records may reach it with a delay. */
  readonly mayLag?: boolean;
  /** Must not flush, so that a half-written record can be taken back. */
  write(record: TrafficRecord): void;
  /** For a writer that gathers records itself. */
  sendIfFull?(): void;
  /** The user is waiting: hold nothing back. */
  release?(): void;
  end?(): void;
}

/** Writes all of a record or, after a fault of ours, a notice in its place. */
export function writeWhole(writer: RecordWriter, output: Destination, record: TrafficRecord): void {
  const { pending } = output;
  const start = pending.length;
  try {
    writer.write(record);
  } catch (error) {
    pending.cut(start);
    const notice = output.noticeOfFault(record, error);
    try {
      writer.write(notice);
    } catch {
      // The notice failed too, so only the warning reports the fault.
      pending.cut(start);
    }
  }
}
