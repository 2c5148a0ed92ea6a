import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { CaptureError } from '../capture-error.ts';
import { now } from '../sockets/clock.ts';
import { epochMicros } from '../stream.ts';
import { buffersOf } from '../threads/batch.ts';
import { Recorder } from '../writer/recorder.ts';
import { BatchSender } from './batch-sender.ts';
import { Clients } from './clients.ts';
import { Relay } from './relay.ts';
import { StandstillGuard } from './standstill.ts';
import { COUNTS, type Command, type RelayMessage, type RelayOptions } from './tap.ts';
import { type Followed, type Route, TAP_NAME } from './tap-settings.ts';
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
  /** Names the function that answers `Tap.ask`. */
  onQuestion(answer: (question: unknown) => unknown): void;
}

type Prepare = (plan: unknown, relay: RelayControl) => Promise<Intercept>;

const TELL_TIME_MS = 100;
/** A reader that takes nothing is told the time no more often than this. */
const MOST_UNREAD_TIMES = 100n;

const port = parentPort as MessagePort;
const { settings, backlog, counts } = workerData as RelayOptions;
const tell = (message: RelayMessage, transfer: ArrayBuffer[] = []): void => port.postMessage(message, transfer);
const warn = (warning: string): void => tell({ warning });

const sender = new BatchSender(
  {
    backlog,
    take: (batch) => tell({ batch }, buffersOf(batch)),
    dropped: (bytes) => Atomics.add(counts, COUNTS.droppedBytes, BigInt(bytes)),
    missed: (count) =>
      warn(`gap: ${count} connections were relayed but not decoded, because decoding or its output fell behind`),
  },
  settings.backlogBytes,
);
const guard = new StandstillGuard(sender, (micros) =>
  warn(
    `the relay itself stood still for ${(micros / 1e6).toFixed(1)} s, which clients felt; replies that came meanwhile are shown as if they had come at its start`,
  ),
);
const relay = new Relay(settings, warn);

const clients = new Clients();
let answer: ((question: unknown) => unknown) | undefined;

function tellTime(): void {
  const at = now(TAP_NAME);
  if (!guard.isCaughtUp(at) || !sender.flush() || Atomics.load(counts, COUNTS.unreadTimes) >= MOST_UNREAD_TIMES) return;
  Atomics.add(counts, COUNTS.unreadTimes, 1n);
  tell({ sentUntil: epochMicros(at) ?? 0 });
}

function passBarrier(barrier: number): void {
  guard.flush();
  sender.flush();
  tell({ barrier });
}

function untilStopped(): Promise<void> {
  return new Promise((stop) => {
    let hasWarned = false;
    port.on('message', (command: Command) => {
      if (command === 'stop') return stop();
      if ('barrier' in command) return passBarrier(command.barrier);
      if ('asks' in command) return tell({ answers: command.asks, result: answer?.(command.question) });
      if (!settings.recording && clients.areNone) return stop();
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
    onQuestion: (given) => {
      answer = given;
    },
  };
  const intercept = settings.plan === undefined ? undefined : await prepare(settings.plan, control);
  // The file comes second, so that a port in use leaves an earlier recording alone.
  await relay.listen();
  const recorder = settings.recording && (await Recorder.open(settings.recording, warn));
  relay.start(tee(recorder ? tee(guard, recorder) : guard, clients), intercept);
  tell({ routes });
  const timer = setInterval(tellTime, TELL_TIME_MS);
  await stopped;
  clearInterval(timer);
  relay.stop();
  guard.flush();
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
