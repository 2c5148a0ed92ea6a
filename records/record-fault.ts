import { COMMON } from '../dissectors/engine/common.ts';
import { diagnose } from '../dissectors/engine/message.ts';
import { TrafficRecord } from './record.ts';

export const describeFault = (doing: string, error: unknown): string =>
  `gridtap failed while ${doing}, please report it: ${error}`;

/** What takes the place of a record on which we failed. `doing` is a word such as "filtering". */
export function faultNotice({ n, at, connection, from }: TrafficRecord, doing: string, error: unknown): TrafficRecord {
  const diagnostic = diagnose(COMMON.internalError, describeFault(`${doing} this record`, error));
  return TrafficRecord.notice(n, at, connection, from, diagnostic);
}

export type FaultHandler = typeof faultNotice;

/** Gives the notice and warns too, since chosen columns may not show the notice. */
export function warningOfFaults(warn: (text: string) => void, mostWarnings = Number.POSITIVE_INFINITY): FaultHandler {
  let faults = 0;
  return (record, doing, error) => {
    const more = ++faults === mostWarnings ? '; further faults get only their notice' : '';
    if (faults <= mostWarnings) warn(`${describeFault(`${doing} record ${record.n}`, error)} [internal-error]${more}`);
    return faultNotice(record, doing, error);
  };
}
