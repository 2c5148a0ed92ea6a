import type { TrafficRecord } from '../../records/record.ts';
import { describeFault, faultNotice } from '../../records/record-fault.ts';
import { warn } from '../printing/stderr.ts';

const MOST_WARNINGS = 10;
let faults = 0;

/** Gives the notice for a record on which we failed. It warns too, since chosen columns may not show the notice. */
export function reportFault(record: TrafficRecord, doing: string, error: unknown): TrafficRecord {
  if (++faults <= MOST_WARNINGS) {
    const more = faults === MOST_WARNINGS ? '; further faults get only their notice' : '';
    warn(`${describeFault(`${doing} record ${record.n}`, error)} [internal-error]${more}`);
  }
  return faultNotice(record, doing, error);
}
