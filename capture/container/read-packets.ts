import type { Input } from '../input/input.ts';
import { microsBetween, type Timestamp } from '../stream.ts';
import type { ContainerEvents, Packet } from './container.ts';
import { PacketFile } from './packet-file.ts';

export interface PacketSink extends ContainerEvents {
  packet(packet: Packet): void;
  /** More bytes of input were read. */
  progress(bytes: number): void;
}

const FIRST_STEP_BYTES = 16 * 1024;

interface Cursor {
  readonly file: PacketFile;
  head: Packet | undefined;
}

/**
 * Feeds the packets of all inputs to `sink` in time order.
 * It yields whenever it is about to wait for input, which is the caller's chance to apply back-pressure.
 * What it yields is whether that input has stopped in the middle of a packet.
 */
export async function* readPackets(
  inputs: readonly Input[],
  sink: PacketSink,
  signal?: AbortSignal,
): AsyncGenerator<boolean> {
  const unopened = await inTimeOrder(inputs, sink);
  const cursors: Cursor[] = [];
  try {
    while (!signal?.aborted) {
      let earliest: Cursor | undefined;
      let starved: Cursor | undefined;
      for (const cursor of cursors) {
        cursor.head ??= cursor.file.next();
        if (!cursor.head) starved = cursor;
        else if (!earliest?.head || microsBetween(earliest.head.at, cursor.head.at) < 0) earliest = cursor;
      }
      const due = unopened[0];
      if (starved?.file.ended) {
        await starved.file.close();
        cursors.splice(cursors.indexOf(starved), 1);
      } else if (starved) {
        yield starved.file.isMidPacket;
        await starved.file.refill();
      } else if (due && (!earliest?.head || !due.begins || microsBetween(earliest.head.at, due.begins) < 0)) {
        unopened.shift();
        const chunks = inSteps(due.input.open(signal), sink);
        cursors.push({ file: new PacketFile(due.input.name, chunks, sink, signal), head: undefined });
      } else if (earliest?.head) {
        sink.packet(earliest.head);
        earliest.head = undefined;
        if (!due && cursors.length === 1) drain(earliest.file, sink, signal);
      } else return;
    }
  } finally {
    for (const { file } of cursors) await file.close();
  }
}

/** With no other file to merge, nothing has to be compared. */
function drain(file: PacketFile, sink: PacketSink, signal: AbortSignal | undefined): void {
  while (!signal?.aborted) {
    const packet = file.next();
    if (packet === undefined) return;
    sink.packet(packet);
  }
}

/** The first steps are short, since code that is not yet optimized would keep a UI's keys waiting. */
async function* inSteps(chunks: AsyncIterable<Buffer>, sink: PacketSink): AsyncGenerator<Buffer> {
  let total = 0;
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length; ) {
      const step = chunk.subarray(at, at + FIRST_STEP_BYTES + Math.floor(total / 32));
      at += step.length;
      total += step.length;
      sink.progress(step.length);
      yield step;
    }
  }
}

interface DatedInput {
  readonly input: Input;
  /** Time of the first packet. An input without one is opened at once. */
  readonly begins?: Timestamp;
}

/** Knowing when each file begins lets a ring of thousands of them be read with one or two open. */
async function inTimeOrder(inputs: readonly Input[], sink: PacketSink): Promise<DatedInput[]> {
  if (inputs.length === 1 || inputs.every((input) => input.size === 0)) return inputs.map((input) => ({ input }));
  const dated: DatedInput[] = [];
  for (const input of inputs) {
    if (input.size === 0) sink.warn(`${input.name}: skipped, since it is empty`);
    else dated.push({ input, begins: input.size === undefined ? undefined : await firstTimestamp(input) });
  }
  return dated.sort((a, b) => {
    if (a.begins && b.begins)
      return microsBetween(b.begins, a.begins) || a.input.name.localeCompare(b.input.name, 'en', { numeric: true });
    return Number(a.begins !== undefined) - Number(b.begins !== undefined);
  });
}

async function firstTimestamp(input: Input): Promise<Timestamp | undefined> {
  const ignore = (): void => {};
  const file = new PacketFile(input.name, input.open(), { warn: ignore, tlsSecrets: ignore, otherFrame: ignore });
  try {
    for (; !file.ended; await file.refill()) {
      const packet = file.next();
      if (packet) return packet.at;
    }
    return undefined;
  } finally {
    await file.close();
  }
}
