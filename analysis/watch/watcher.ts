import type { RecordSink } from '../../records/pipeline.ts';
import type { TrafficRecord } from '../../records/record.ts';
import type { Incident } from '../episode.ts';
import type { RowName } from './interval-counts.ts';

/** An incident while it lasts. Times are microseconds since 1970, on the input's clock. */
export interface OpenIncident {
  /** It counts up from 1 within a run. */
  readonly id: number;
  readonly openedAt: number;
  /** As last concluded. */
  readonly incident: Incident;
  /** If it closes because the trouble goes on under another name: the id of that. */
  readonly replacedBy?: number | undefined;
}

/** What is done to records before they are counted, and to incidents and the rows of keys before anyone is told of them. */
export interface Veil {
  record(record: TrafficRecord): TrafficRecord;
  incident(incident: Incident): Incident;
  rowName(name: RowName): RowName;
}

/** Hears what a `Monitor` sees and concludes. Of records, it gets those that pass the filter. */
export interface Watcher extends Partial<RecordSink> {
  /** The input's clock has reached a whole second. It comes after that second's openings and closings. */
  second?(now: number): void;
  opened?(open: OpenIncident, now: number): void;
  closed?(open: OpenIncident, now: number): void;
  /** The input has ended. What is still open is not closed, since no recovery was seen. */
  end?(now: number | undefined): void | Promise<void>;
}
