import type { Fault } from '../../capture/stream.ts';
import type { CompiledSpec } from '../../dissectors/kaitai/ksy.ts';
import type { PipelineSettings } from '../../records/streams/shared-state.ts';

export interface FaultRule {
  /** As the user wrote it. */
  readonly text: string;
  readonly action: Fault;
  readonly delayMs: number;
  readonly once: boolean;
  /** Of the exchanges that match, from 0 to 1. */
  readonly share: number;
  /** Empty for every request but logins and heartbeats. */
  readonly filter: string;
}

/** What the tap is to change, as plain data for the relay's thread. */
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
