import type { Filter } from './filter/filter.ts';
import { RecordPipeline, type RecordSink } from './pipeline.ts';
import type { TrafficRecord } from './record.ts';
import { type FaultHandler, faultNotice } from './record-fault.ts';
import type { Pause, Source } from './sources/source.ts';
import type { PipelineSettings } from './streams/shared-state.ts';
import { Tally } from './tally.ts';

/** Takes the records that pass the filter. */
export interface Sink extends RecordSink {
  readonly needsTree?: boolean;
  /** It shows the values of fields, but not what they mean. */
  readonly ignoresMeanings?: boolean | undefined;
  /** It wants no more. */
  readonly done?: boolean;
  filteredOut?(record: TrafficRecord): void;
  /**
   * All traffic up to this time, in microseconds since 1970 on the input's clock, has been handed on.
   * It is told at a live source's ticks and at the end of any. It may be earlier than a record, or than the time before.
   */
  timePassed?(micros: number): void;
  /** The source waits until this settles. */
  pause?(pause: Pause): Promise<void>;
  /** Called even if the source fails, so that nothing that was read is lost. */
  end?(isComplete: boolean): Promise<void>;
}

export interface RunOptions {
  readonly settings: PipelineSettings;
  readonly filter?: Filter;
  /** Winds the source down. What has been read still reaches the sink. */
  readonly signal?: AbortSignal;
  /** Gets the same records as the sink, but has no say in the run. */
  readonly listener?: Sink;
  /** Receives the counts of this run, and of no other. */
  readonly tally?: Tally;
  /** When a file is aborted, omit the notices of unanswered requests and half messages: their rest may be unread. */
  readonly omitsCutOff?: boolean;
  readonly warn?: (text: string) => void;
  readonly onFault?: FaultHandler;
  /** Hears that the source begins to wait for the sink. */
  readonly onPause?: () => void;
}

/** Runs a source into a sink until it ends, the sink is done, or the signal aborts. Yields after each pause. */
export async function* runSource(source: Source, sink: Sink, options: RunOptions): AsyncGenerator<Pause> {
  const { filter, listener, tally = new Tally(), warn = (): void => {}, onFault = faultNotice } = options;
  const enough = new AbortController();
  const signal = options.signal ? AbortSignal.any([options.signal, enough.signal]) : enough.signal;
  const omitsCutOff = options.omitsCutOff && !source.live;
  const passesAll = filter?.passesAll ?? true;
  const stopIfDone = (): void => {
    if (!sink.done) return;
    tally.stoppedEarly = true;
    enough.abort();
  };
  const pipeline = new RecordPipeline(
    {
      ...options.settings,
      eagerTrees: sink.needsTree && passesAll,
      withoutMeanings: sink.ignoresMeanings && passesAll,
    },
    {
      record(found): void {
        if (tally.stoppedEarly || (omitsCutOff && tellsOfTheEnd(found) && signal.aborted)) return;
        let record = found;
        let passes = true;
        try {
          source.inspect?.(record, warn);
          tally.record(record);
          passes = filter === undefined || filter.matches(record);
          if (!passes && record.items !== undefined && filter?.withBulk?.matches(record)) tally.passedOver++;
        } catch (error) {
          // Nobody knows whether it would have passed, so its notice does.
          record = onFault(found, 'filtering', error);
        }
        if (passes) tally.matched++;
        deliver(sink, record, passes, onFault);
        if (listener !== undefined) deliver(listener, record, passes, onFault);
        stopIfDone();
      },
      connectionEnded(connection): void {
        tally.connectionEnded(connection);
        sink.connectionEnded?.(connection);
        listener?.connectionEnded?.(connection);
      },
    },
  );
  const tellTime = (): void => {
    if (source.fedUntil === undefined || !(sink.timePassed ?? listener?.timePassed)) return;
    const micros = pipeline.timePassed(source.fedUntil);
    sink.timePassed?.(micros);
    listener?.timePassed?.(micros);
  };
  let isComplete = false;
  try {
    try {
      for await (const pause of source.feed(pipeline, { signal, warn, tellTime })) {
        if (pause === 'tick') pipeline.tick(Date.now());
        if (pause === 'tick') tellTime();
        options.onPause?.();
        await sink.pause?.(pause);
        stopIfDone();
        yield pause;
      }
    } finally {
      pipeline.finish();
    }
    isComplete = source.live || !options.signal?.aborted;
  } finally {
    if (source.live) options.onPause?.();
    await sink.end?.(isComplete);
  }
}

/** One listener for several, which get every record, whatever the filter says. */
export function unfiltered(...listeners: readonly (Sink | undefined)[]): Sink {
  const sinks = listeners.filter((sink) => sink !== undefined);
  const record = (one: TrafficRecord): void => {
    for (const sink of sinks) deliver(sink, one, true, faultNotice);
  };
  return {
    record,
    filteredOut: record,
    connectionEnded(connection): void {
      for (const sink of sinks) sink.connectionEnded?.(connection);
    },
  };
}

/** A fault in the sink costs one record. */
export function deliver(sink: Sink, record: TrafficRecord, passes: boolean, onFault: FaultHandler): void {
  try {
    if (passes) sink.record(record);
    else sink.filteredOut?.(record);
  } catch (error) {
    const notice = onFault(record, 'counting', error);
    if (passes) sink.record(notice);
  }
}

function tellsOfTheEnd({ kind, connection }: TrafficRecord): boolean {
  return kind === 'notice' && connection.ending?.reason === 'input-ended';
}
