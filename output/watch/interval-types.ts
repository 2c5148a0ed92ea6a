/** The public form of an interval; docs/json.md describes it. */

import type { IntervalCounts } from '../../analysis/report.ts';
import type { Value } from '../../dissectors/engine/value.ts';

type Rows<Name> = readonly (Name & IntervalCounts)[];

export interface IntervalEvent extends IntervalCounts {
  readonly type: 'interval';
  /** Left out where the input has no times. */
  readonly start?: string;
  readonly end?: string;
  readonly messages: number;
  /** What members sent each other, which is in no other figure. */
  readonly memberMessages: number;
  readonly openFindings: number;
  /** What was lost before gridtap could read it. */
  readonly dropped: { readonly packets: number; readonly bytes: number };
  readonly notDecoded: readonly { readonly protocol: string; readonly code: string; readonly count: number }[];
  readonly servers: Rows<{ readonly server: string }>;
  readonly clients: Rows<{ readonly client: string; readonly clientName?: string }>;
  readonly targets: Rows<{ readonly target: string }>;
  readonly operations: Rows<{ readonly protocol?: string; readonly op: string }>;
  readonly hotKeys: Rows<{ readonly target?: string; readonly key: Value; readonly keyType?: string }>;
  /** If not, there were too many keys to count, and the figures of `hotKeys` may be too low. */
  readonly hotKeysExact: boolean;
}
