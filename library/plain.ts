import { jsonLine } from '../output/record/json.ts';
import type { JsonRecord } from '../output/record/json-types.ts';
import { redacted } from '../output/redact/record.ts';
import type { Redactor } from '../output/redact/redactor.ts';
import type { TrafficRecord } from '../records/record.ts';
import { faultNotice } from '../records/record-fault.ts';
import type { Options } from './api.ts';

/** Exactly what `--format json` prints, and holding none of the input's bytes. */
export function plain(record: TrafficRecord, { ranges = false }: Options, redactor?: Redactor): JsonRecord {
  const parsed = (it: TrafficRecord): JsonRecord =>
    JSON.parse(jsonLine(redactor ? redacted(it, redactor) : it, ranges)) as JsonRecord;
  try {
    return parsed(record);
  } catch (error) {
    return parsed(faultNotice(record, 'writing', error));
  }
}

/** The data as a reader of the command's JSON would get it. */
export function asJson<Data>(data: Data): Data {
  return JSON.parse(JSON.stringify(data)) as Data;
}
