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
