import type { ConnectionSink, StreamSink } from '../stream.ts';

/** Sends each event to two sinks. */
export function tee(first: StreamSink, second: StreamSink): StreamSink {
  return {
    open(opening, opened): ConnectionSink {
      const both = [first.open(opening, opened), second.open(opening, opened)];
      const each = (tell: (sink: ConnectionSink) => void): void => both.forEach(tell);
      return {
        data: (from, bytes, start, end, at) => each((sink) => sink.data(from, bytes, start, end, at)),
        gap: (from, gap, at) => each((sink) => sink.gap(from, gap, at)),
        close: (from, how, at) => each((sink) => sink.close(from, how, at)),
        transportEvent: (transportEvent, at) => each((sink) => sink.transportEvent(transportEvent, at)),
        secured: () => each((sink) => sink.secured()),
        end: (ending, at) => each((sink) => sink.end(ending, at)),
      };
    },
  };
}
