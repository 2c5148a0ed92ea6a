/** The entry of the thread that reads capture files and reassembles TCP, while the main one decodes. */

import { parentPort, workerData } from 'node:worker_threads';
import { CaptureError } from '../capture-error.ts';
import { readPackets } from '../container/read-packets.ts';
import { blockingInput } from '../input/input.ts';
import { PacketDecoder } from '../packet-decoder.ts';
import { KeyLog } from '../tls/key-log.ts';
import { unwrapping } from '../unwrap.ts';
import { BatchBuilder, buffersOf } from './batch.ts';
import { SHARED } from './read-in-thread.ts';
import type { ReaderOptions, ReaderUpdate } from './start-reader.ts';

const MOST_BATCHES_AHEAD = 8;

async function read({ paths, limits, shared, port }: ReaderOptions): Promise<void> {
  const builder = new BatchBuilder(send);
  const keyLog = new KeyLog();
  const decoder = new PacketDecoder(unwrapping(builder, keyLog), limits);
  const stop = new AbortController();
  let bytesRead = 0;
  let sentAt = 0;
  let failure: string | undefined;

  function send(extra?: Pick<ReaderUpdate, 'warning' | 'failure' | 'isLast'>): void {
    const update: ReaderUpdate = { batch: builder.take(), census: decoder.census, bytesRead, ...extra };
    Atomics.add(shared, SHARED.batchesAhead, 1);
    port.postMessage(update, buffersOf(update.batch));
    parentPort?.postMessage(null);
    Atomics.wait(shared, SHARED.batchesAhead, MOST_BATCHES_AHEAD);
  }

  const progress = (bytes: number): void => {
    bytesRead += bytes;
  };
  try {
    const sink = decoder.packetSink(keyLog, (warning) => send({ warning }), progress);
    for await (const _ of readPackets(paths.map(blockingInput), sink, stop.signal)) {
      if (Atomics.load(shared, SHARED.stop)) stop.abort();
      // The first bytes are waited for. Later, a batch must not keep many chunks alive for the few bytes that it has.
      if (bytesRead - sentAt < Math.min(bytesRead / 4, 2 ** 20)) continue;
      sentAt = bytesRead;
      send();
    }
  } catch (error) {
    if (!(error instanceof CaptureError)) throw error;
    failure = error.message;
  }
  decoder.finish();
  send({ failure, isLast: true });
}

void read(workerData);
