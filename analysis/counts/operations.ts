import type { Traits } from '../../dissectors/engine/message.ts';
import type { Counts, OperationRow } from '../report.ts';
import { busiestFirst, Counter, OTHERS } from './counter.ts';
import { Latencies } from './latencies.ts';

/** Above the number of operations that the protocols have together. */
const MOST_OPERATIONS = 2000;
export const UNNAMED = '(request not seen)';

export class OperationCounter extends Counter {
  /** The latencies of calls that wait by design. */
  readonly waits = new Latencies();

  constructor(
    readonly protocol: string,
    readonly op: string,
    readonly code: number | undefined,
    readonly isHousekeeping: boolean,
  ) {
    super();
  }
}

export class Operations {
  private readonly byName = new Map<string, OperationCounter[]>();
  private readonly all: OperationCounter[] = [];

  rows(): OperationRow[] {
    const row = (counter: OperationCounter): OperationRow => {
      const { protocol, op, code, latencies, waits } = counter;
      const onlyWaits = latencies.isEmpty && !waits.isEmpty;
      return {
        protocol,
        op,
        code,
        isHousekeeping: counter.isHousekeeping || undefined,
        ...counter.counts(),
        ...(onlyWaits && { latencyUs: waits.percentiles(), blocks: true }),
      };
    };
    return this.all.map(row).sort(busiestFirst);
  }

  totals(): Counts {
    return Counter.sum(this.all).counts();
  }

  of(protocol: string, op: string, code: number | undefined, traits: Traits): OperationCounter {
    const namesakes = this.byName.get(op);
    if (namesakes) for (const known of namesakes) if (known.code === code && known.protocol === protocol) return known;
    if (this.all.length >= MOST_OPERATIONS && op !== OTHERS) return this.of(protocol, OTHERS, undefined, traits);
    const counter = new OperationCounter(protocol, op, code, traits.isHousekeeping);
    this.byName.set(op, [...(namesakes ?? []), counter]);
    this.all.push(counter);
    return counter;
  }
}
