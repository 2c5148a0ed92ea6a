import type { JsonRecord } from '../output/record/json-types.ts';
import type { Report } from '../output/report/report.ts';
import type { Options, UpstreamTlsOptions } from './api.ts';

export interface TapOptions extends Omit<Options, 'filter' | 'ranges' | 'from' | 'signal'> {
  /** The server as `HOST:PORT`, or several. */
  readonly to: string | readonly string[];
  /** A port or `HOST:PORT` for each server. By default, a free port of 127.0.0.1. */
  readonly listen?: number | string | readonly (number | string)[];
  /** Keeps clients on the tap when a server tells them of others. */
  readonly followCluster?: boolean;
  /** The host by which clients reach the tap, for `followCluster`. */
  readonly advertise?: string;
  /** Rules that are in force from the start. */
  readonly inject?: string | readonly string[];
  /** Repeats the choices of rules with a percentage. */
  readonly seed?: number;
  /** The path of a capture to record. */
  readonly write?: string;
  /** Lets `write` replace a file. */
  readonly force?: boolean;
  /** PEM text to speak TLS to clients with. */
  readonly tls?: { readonly cert: string; readonly key: string };
  /** Speaks TLS to the server. */
  readonly upstreamTls?: boolean | UpstreamTlsOptions;
}

export interface TapAddress {
  readonly host: string;
  readonly port: number;
}

export interface InjectedRule {
  /** On how many messages it has acted. It still answers once the rule is removed or the tap is closed. */
  acted(): Promise<number>;
  /** Settles once the rule is out of force. */
  remove(): Promise<void>;
}

/** For `await using`, in programs whose types know of that. */
type Disposal = typeof Symbol extends { readonly asyncDispose: infer Key extends symbol }
  ? Record<Key, () => Promise<void>>
  : object;

export interface RunningTap extends Disposal {
  /** Where clients reach the first server. */
  readonly address: TapAddress;
  /** The same for each server of `to`. */
  readonly addresses: readonly TapAddress[];
  /** As the option `seed`, it repeats this run's random choices. */
  readonly seed: number;
  /** Takes a rule as `--inject` does, and settles once that is in force, on open connections too. */
  inject(rule: string): Promise<InjectedRule>;
  /** The matching records whose `n` is above `after`, of all that was relayed before the call. Rejects if any may be missing. */
  records(filter?: string, after?: number): Promise<JsonRecord[]>;
  /** The report on all that was relayed before the call. Rejects if some of that was not decoded. */
  report(): Promise<Report>;
  /** Closes all connections and completes the recording. `records` and `report` still answer afterwards. */
  close(): Promise<void>;
}
