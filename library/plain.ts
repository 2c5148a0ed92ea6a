import { jsonLine } from '../output/record/json.ts';
import type { JsonRecord } from '../output/record/json-types.ts';
import type { TrafficRecord } from '../records/record.ts';
import { faultNotice } from '../records/record-fault.ts';
import type { Options } from './api.ts';

/** Exactly what `--format json` prints, and holding none of the input's bytes. */
export function plain(record: TrafficRecord, { ranges = false }: Options): JsonRecord {
  try {
    return JSON.parse(jsonLine(record, ranges)) as JsonRecord;
  } catch (error) {
    return JSON.parse(jsonLine(faultNotice(record, 'writing', error), ranges)) as JsonRecord;
  }
}

/** The data as a reader of the command's JSON would get it. */
export function asJson<Data>(data: Data): Data {
  return JSON.parse(JSON.stringify(data)) as Data;
}
