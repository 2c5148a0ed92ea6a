/** The entry of the thread that relays and records. Nothing that decoding or a screen does can hold it up. */

import { once } from 'node:events';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { CaptureError } from '../capture-error.ts';
import { buffersOf } from '../threads/batch.ts';
import { Recorder } from '../writer/recorder.ts';
import { BatchSender } from './batch-sender.ts';
import { Relay } from './relay.ts';
import type { News, Orders } from './tap.ts';
import { tee } from './tee.ts';

const port = parentPort as MessagePort;
const { settings, backlog } = workerData as Orders;
const tell = (news: News, transfer: ArrayBuffer[] = []): void => port.postMessage(news, transfer);
const warn = (warning: string): void => tell({ warning });

const sender = new BatchSender(
  {
    backlog,
    take: (batch) => tell({ batch }, buffersOf(batch)),
    missed: (count) =>
      warn(`gap: ${count} connections were relayed but not decoded, because decoding or its output fell behind`),
  },
  settings.backlogBytes,
);
const relay = new Relay(settings, warn);

async function run(): Promise<void> {
  const stopped = once(port, 'message');
  // The file comes second, so that a port in use leaves an earlier recording alone.
  const routes = await relay.listen();
  const recorder = settings.recording && (await Recorder.open(settings.recording, warn));
  relay.start(recorder ? tee(sender, recorder) : sender);
  tell({ routes });
  await stopped;
  relay.stop();
  sender.finish();
  await recorder?.close();
  tell({ done: true });
}

run().catch((error: unknown) => {
  relay.stop();
  if (!(error instanceof CaptureError)) throw error;
  tell({ failure: error.message });
});
