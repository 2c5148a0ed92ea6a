import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { CaptureError } from '../capture-error.ts';
import { buffersOf } from '../threads/batch.ts';
import { Recorder } from '../writer/recorder.ts';
import { BatchSender } from './batch-sender.ts';
import { Clients } from './clients.ts';
import { Relay } from './relay.ts';
import type { Command, RelayMessage, RelayOptions } from './tap.ts';
import type { Followed, Route } from './tap-settings.ts';
import { tee } from './tee.ts';
import type { Interceptor, Wire } from './wire.ts';

export type Intercept = (wire: Wire) => Interceptor;

/** What the code that changes messages may do with the relay. */
export interface RelayControl {
  readonly routes: readonly Route[];
  add(route: Route): Promise<Route>;
  remove(route: Route): void;
  lastUsed(route: Route): number;
  followed(followed: Followed): void;
  warn(text: string): void;
}

type Prepare = (plan: unknown, relay: RelayControl) => Promise<Intercept>;

const port = parentPort as MessagePort;
const { settings, backlog } = workerData as RelayOptions;
const tell = (message: RelayMessage, transfer: ArrayBuffer[] = []): void => port.postMessage(message, transfer);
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

const clients = new Clients();

function untilStopped(): Promise<void> {
  return new Promise((stop) => {
    let hasWarned = false;
    port.on('message', (command: Command) => {
      if (command === 'stop' || (!settings.recording && clients.areNone)) return stop();
      if (!settings.recording) clients.onNone = stop;
      const until = settings.recording ? 'and so does the recording' : 'until its last client has left';
      if (!hasWarned) warn(`${command.stopWhenUnused}. The relay goes on, ${until}`);
      hasWarned = true;
    });
  });
}

async function run(prepare: Prepare): Promise<void> {
  const stopped = untilStopped();
  const { routes } = relay;
  const control: RelayControl = {
    routes,
    add: (route) => relay.add(route),
    remove: (route) => relay.remove(route),
    lastUsed: (route) => relay.lastUsed(route),
    followed: (followed) => tell({ followed }),
    warn,
  };
  const intercept = settings.plan === undefined ? undefined : await prepare(settings.plan, control);
  // The file comes second, so that a port in use leaves an earlier recording alone.
  await relay.listen();
  const recorder = settings.recording && (await Recorder.open(settings.recording, warn));
  relay.start(tee(recorder ? tee(sender, recorder) : sender, clients), intercept);
  tell({ routes });
  await stopped;
  relay.stop();
  sender.finish();
  tell({ done: true, recordingFailed: (await recorder?.close()) === false });
}

/** Relays and records in this thread until it is told to stop. `prepare` is called if the settings have a plan. */
export function serveRelay(prepare: Prepare): void {
  run(prepare).catch((error: unknown) => {
    relay.stop();
    if (!(error instanceof CaptureError)) throw error;
    tell({ failure: error.message });
  });
}
