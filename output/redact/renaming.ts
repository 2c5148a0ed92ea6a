/**
 * A `--spec` or a wrong length may put users' data in a target or an operation. Evidence, intervals and
 * metrics keep those names and do not pass through report.ts, so they are renamed before anything counts them.
 */

import { Collector } from '../../analysis/collector.ts';
import type { Limits } from '../../records/limits.ts';
import type { RequestStub, TrafficRecord } from '../../records/record.ts';
import { namesOf } from './record.ts';
import { isOverrun, type Redactor } from './redactor.ts';

type Rename = (record: TrafficRecord) => TrafficRecord;

function copyWith<Original extends object>(original: Original, changes: object): Original {
  return Object.assign(Object.create(Object.getPrototypeOf(original)), original, changes);
}

export function renamerOf(redactor: Redactor): Rename {
  // The analysis knows a request by its stub.
  const stubs = new WeakMap<RequestStub, RequestStub>();
  const renamed = (stub: RequestStub, { connection }: TrafficRecord): RequestStub => {
    const copy = stubs.get(stub) ?? copyWith(stub, namesOf({ ...stub, connection }, redactor));
    stubs.set(stub, copy);
    return copy;
  };
  return (real) => {
    const { connection, message, stub, request } = real;
    if (!connection.isDescribed && !isOverrun(real.target) && !isOverrun(real.op)) return real;
    return Object.assign(real.copy(), {
      message: copyWith(message, namesOf({ ...message, connection }, redactor)),
      stub: stub && renamed(stub, real),
      request: request && renamed(request, real),
    });
  };
}

class RenamingCollector extends Collector {
  constructor(
    limits: Limits,
    rows: number | undefined,
    private readonly rename: Rename,
  ) {
    super(limits, rows);
  }

  override record(record: TrafficRecord): void {
    super.record(this.rename(record));
  }

  override filteredOut(record: TrafficRecord): void {
    super.filteredOut(this.rename(record));
  }
}

export function collectorFor(limits: Limits, redactor: Redactor | undefined, rows?: number): Collector {
  return redactor ? new RenamingCollector(limits, rows, renamerOf(redactor)) : new Collector(limits, rows);
}
