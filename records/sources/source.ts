import type { Input } from '../../capture/input/input.ts';
import type { PacketCensus } from '../../capture/network/census.ts';
import type { PacketWatcher } from '../../capture/packet-decoder.ts';
import type { StreamSink } from '../../capture/stream.ts';
import type { KeyLog } from '../../capture/tls/key-log.ts';
import type { RecordPipeline } from '../pipeline.ts';
import type { TrafficRecord } from '../record.ts';

/** `read`: about to read more. `tick`: some time has passed on a live source, so show what there is. */
export type Pause = 'read' | 'tick';

export interface FeedContext {
  readonly signal: AbortSignal;
  warn(text: string): void;
  /** Passes `fedUntil` on now, rather than at the next tick. */
  tellTime?(): void;
}

export interface CaptureFiles {
  readonly inputs: readonly Input[];
  readonly keyLog: KeyLog;
}

/** What gridtap or its capture tool has lost so far. Either count may be known without the other. */
export interface Dropped {
  /** As the capture tool counts them. */
  readonly packets: number;
  /** Of the connections' streams, given up by gridtap. */
  readonly bytes: number;
  /** Of those streams, shown by TCP to be missing, whoever lost them. It needs no help from the capture tool. */
  readonly missedBytes?: number;
}

/** Follows a source's packets, and the streams that come of them. */
export interface PacketObserver extends PacketWatcher {
  /** Stands in front of the pipeline. */
  streams(pipeline: RecordPipeline): StreamSink;
  /** For the tap, which has no packets: stands in front of all else, and makes them up. */
  relayed(streams: StreamSink): StreamSink;
}

/** Anything that traffic comes from: capture files, bare bytes, the tap. */
export interface Source {
  readonly name: string;
  /** It may keep us waiting, and may never end. */
  readonly live: boolean;
  /** From 0 to 1, where the size is known. */
  readonly progress?: number;
  /** Where there are packets. */
  readonly census?: PacketCensus;
  /** It grows while the source runs. */
  readonly dropped?: Dropped;
  /** All traffic up to this time has gone into the pipeline. In microseconds since 1970, on the input's clock. */
  readonly fedUntil?: number | undefined;
  /** Where the packets can be read again. */
  readonly files?: CaptureFiles;
  /** Where there are packets or they can be made up. Call it before `feed`. */
  observePackets?(observer: PacketObserver): void;
  /** Sees every record before anyone else does, and may add a diagnostic to it. */
  inspect?(record: TrafficRecord, warn: (text: string) => void): void;
  /** Runs once, under `runSource`, which applies back-pressure between steps and finishes the pipeline. */
  feed(pipeline: RecordPipeline, context: FeedContext): AsyncGenerator<Pause>;
}
