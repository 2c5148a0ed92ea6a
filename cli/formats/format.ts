import type { TrafficRecord } from '../../analysis/record.ts';
import type { Output } from '../output.ts';
import { reportFault } from '../record-fault.ts';

export interface RecordWriter {
  /** Most records will be asked for their tree. */
  readonly needsTree: boolean;
  readonly ignoresMeanings?: boolean;
  /** Sends nothing on, so that what it wrote of a record can be taken back. */
  write(record: TrafficRecord): void;
  /** For a writer that gathers records itself. */
  sendIfFull?(): void;
  /** The user is waiting: hold nothing back. */
  release?(): void;
  end?(): void;
}

/** Writes all of a record or, after a fault of ours, a notice in its place. */
export function writeWhole(writer: RecordWriter, { pending }: Output, record: TrafficRecord): void {
  const start = pending.length;
  try {
    writer.write(record);
  } catch (error) {
    pending.cut(start);
    const notice = reportFault(record, 'writing', error);
    try {
      writer.write(notice);
    } catch {
      // The warning has to do.
      pending.cut(start);
    }
  }
}
