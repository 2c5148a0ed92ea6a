import type { TrafficRecord } from '../../analysis/record.ts';

export interface RecordWriter {
  /** Most records will be asked for their tree. */
  readonly needsTree: boolean;
  readonly ignoresMeanings?: boolean;
  write(record: TrafficRecord): void;
  /** The user is waiting: hold nothing back. */
  release?(): void;
  end?(): void;
}
