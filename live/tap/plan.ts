import type { Fault } from '../../capture/stream.ts';
import type { CompiledSpec } from '../../dissectors/kaitai/ksy.ts';
import type { PipelineSettings } from '../../records/streams/shared-state.ts';

export interface FaultRule {
  /** As the user wrote it. */
  readonly text: string;
  readonly action: Fault;
  readonly delayMs: number;
  /** The N of `split` and `truncate`. */
  readonly bytes: number;
  readonly once: boolean;
  /** Of the exchanges that match, from 0 to 1. */
  readonly share: number;
  /** Empty for every request but logins and heartbeats. */
  readonly filter: string;
}

/** A rule in force. Those of the plan have the ids from 1 on. */
export interface RuleState {
  readonly id: number;
  readonly rule: string;
  /** On how many messages. */
  readonly acted: number;
}

/** What the relay's thread may be asked while it runs. Each is answered with the rules that it concerned. */
export type RuleCommand =
  { readonly add: FaultRule; readonly targets: readonly string[] } | { readonly remove: number | 'all' } | 'list';

/** What the tap is to change, as plain data for the relay's thread. With a plan, even an empty one, rules can be added. */
export interface Plan {
  readonly rules: readonly FaultRule[];
  readonly seed: number;
  readonly follow: { readonly advertise: string | undefined } | undefined;
  readonly settings: Omit<PipelineSettings, 'protocols' | 'forced' | 'decoder'>;
  /** A function cannot pass to a thread, so that loads it again. */
  readonly decoderPath?: string | undefined;
  readonly specs: readonly CompiledSpec[];
  readonly forced: string | undefined;
}
