import { causeOf } from '../capture-error.ts';
import { isDescriptorLimit } from '../sockets/descriptors.ts';
import type { ConnectionSink, StreamSink, Timestamp, TransportEvent } from '../stream.ts';

/** An error in decoding stops only that connection's decoding, since ending the program would end the relay. */
export function guarded(sink: StreamSink, warn: (text: string) => void): StreamSink {
  return {
    open(opening, opened): ConnectionSink {
      let connection: ConnectionSink | undefined;
      const transportEvent = (said: TransportEvent, at: Timestamp): void => {
        if (said.topic === 'tap-failure') warn(said.text);
        connection?.transportEvent(said, at);
      };
      const giveUp = (error: unknown, at: Timestamp): void => {
        const why = isDescriptorLimit(error) ? `because ${causeOf(error)}` : `after a fault in gridtap: ${error}`;
        const text = `gap: the rest of a connection is relayed but not decoded, ${why}`;
        try {
          transportEvent({ topic: 'tap-failure', text }, at);
        } catch {
          // The fault is in the output, and the warning has been given.
        }
        connection = undefined;
      };
      const attempt = (at: Timestamp, action: () => unknown): void => {
        try {
          action();
        } catch (error) {
          giveUp(error, at);
        }
      };
      attempt(opened, () => {
        connection = sink.open(opening, opened);
      });
      return {
        data: (side, bytes, start, end, at) => attempt(at, () => connection?.data(side, bytes, start, end, at)),
        gap: (side, gap, at) => attempt(at, () => connection?.gap(side, gap, at)),
        close: (side, how, at) => attempt(at, () => connection?.close(side, how, at)),
        transportEvent: (said, at) => attempt(at, () => transportEvent(said, at)),
        secured: () => attempt(opened, () => connection?.secured()),
        end: (ending, at) => attempt(at, () => connection?.end(ending, at)),
      };
    },
  };
}
