/** The entry of the thread that reads capture files and reassembles TCP, while the main one decodes. */

import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { CaptureError } from '../capture-error.ts';
import { fileInput } from '../input.ts';
import { PacketDecoder } from '../packet-decoder.ts';
import { readPackets } from '../read-packets.ts';
import type { ConnectionSink, Moment, Opening } from '../stream.ts';
import { KeyLog } from '../tls/key-log.ts';
import { TlsStage } from '../tls/tls-stage.ts';
import { BatchBuilder, buffersOf, EVENT } from './batch.ts';
import { type Orders, type Reading, SHARED } from './read-in-thread.ts';

const MOST_BATCHES_AHEAD = 8;

const { paths, limits, shared } = workerData as Orders;
const builder = new BatchBuilder();
const keyLog = new KeyLog();
const decoder = new PacketDecoder(new TlsStage({ open }, keyLog), limits);
const stop = new AbortController();
let connections = 0;
let bytesRead = 0;

function send(news?: Pick<Reading, 'warning' | 'failure' | 'isLast'>): void {
  const reading: Reading = { batch: builder.take(), census: decoder.census, bytesRead, ...news };
  Atomics.add(shared, SHARED.batchesAhead, 1);
  (parentPort as MessagePort).postMessage(reading, buffersOf(reading.batch));
  Atomics.wait(shared, SHARED.batchesAhead, MOST_BATCHES_AHEAD);
}

function add(...event: Parameters<BatchBuilder['add']>): void {
  builder.add(...event);
  if (builder.isFull) send();
}

function open(opening: Opening, opened: Moment): ConnectionSink {
  const conn = ++connections;
  add(EVENT.open, conn, 0, opened, opening);
  return {
    data(side, bytes, start, end, at): void {
      builder.addData(conn, side, bytes, start, end, at);
      if (builder.isFull) send();
    },
    gap: (side, gap, at) => add(EVENT.gap, conn, side, at, gap),
    close: (side, how, at) => add(EVENT[how], conn, side, at),
    remark: (remark, at) => add(EVENT.remark, conn, 0, at, remark),
    secured: () => add(EVENT.secured, conn, 0, opened),
    end: (ending, at) => add(EVENT.end, conn, 0, at, ending),
  };
}

async function read(): Promise<string | undefined> {
  let sentAt = 0;
  const progress = (bytes: number): void => {
    bytesRead += bytes;
  };
  try {
    const sink = decoder.packetSink(keyLog, (warning) => send({ warning }), progress);
    for await (const _ of readPackets(paths.map(fileInput), sink, stop.signal)) {
      if (Atomics.load(shared, SHARED.stop)) stop.abort();
      // The first bytes are waited for. Later, a batch must not keep many chunks alive for the few bytes that it has.
      if (bytesRead - sentAt < Math.min(bytesRead / 4, 2 ** 20)) continue;
      sentAt = bytesRead;
      send();
    }
    return undefined;
  } catch (error) {
    if (!(error instanceof CaptureError)) throw error;
    return error.message;
  }
}

read().then((failure) => {
  decoder.finish();
  send({ failure, isLast: true });
});
