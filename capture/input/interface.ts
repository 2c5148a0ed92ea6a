import { type ChildProcessByStdio, spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Readable } from 'node:stream';
import { CaptureError, causeOf, errorCode } from '../capture-error.ts';
import { DropCount, keepAsking } from './drop-count.ts';
import { type Input, streamInput } from './input.ts';

type Tool = ChildProcessByStdio<null, Readable, Readable>;

const BUFFER_MIB = 64;

function commandLines(name: string, filter: string | undefined): [string, string[]][] {
  const tcpdump = ['-i', name, '-n', '-s', '0', '-B', `${BUFFER_MIB * 1024}`, '-U', '-w', '-'];
  const dumpcap = ['-i', name, '-q', '-B', `${BUFFER_MIB}`, '-w', '-'];
  return [
    ['tcpdump', filter ? [...tcpdump, '--', filter] : tcpdump],
    ['dumpcap', filter ? [...dumpcap, '-f', filter] : dumpcap],
  ];
}

/** Live packets from tcpdump or, if that is missing or not permitted, from dumpcap. */
export function interfaceInput(name: string, filter: string | undefined, warn: (text: string) => void): Input {
  let tool: Tool | undefined;
  let drops = new DropCount();
  return {
    name,
    isPipe: true,
    droppedPackets: () => drops.packets,
    end: () => tool?.kill('SIGTERM'),
    async *open(signal?: AbortSignal): AsyncGenerator<Buffer> {
      let refusal: string | undefined;
      for (const [command, args] of commandLines(name, filter)) {
        tool = await start(command, args);
        if (!tool) continue;
        drops = new DropCount();
        const failure = yield* readTool(command, tool, drops, signal, warn);
        if (failure === undefined) return;
        if (!/permi/i.test(failure)) throw new CaptureError(`cannot capture on ${name}: ${failure}`);
        refusal ??= failure;
      }
      throw new CaptureError(
        refusal
          ? `cannot capture on ${name}: ${refusal}. Try "sudo tcpdump -i ${name} -U -w - | gridtap -", or "gridtap tap", which needs no root`
          : 'capturing from an interface needs tcpdump or dumpcap, and neither is on the PATH. Install one, or use "gridtap tap"',
      );
    },
  };
}

async function start(command: string, args: string[]): Promise<Tool | undefined> {
  // In our process group it would get a terminal's Ctrl-C, and end without the packets that libpcap still holds.
  const tool = spawn(command, args, { stdio: ['ignore', 'pipe', 'pipe'], detached: process.platform !== 'win32' });
  try {
    await once(tool, 'spawn');
    return tool;
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined;
    throw new CaptureError(`cannot run ${command}: ${causeOf(error)}`);
  }
}

/** Returns the tool's complaint, if it failed before it captured anything. */
async function* readTool(
  command: string,
  tool: Tool,
  drops: DropCount,
  signal: AbortSignal | undefined,
  warn: (text: string) => void,
): AsyncGenerator<Buffer, string | undefined> {
  let isListening = false;
  tool.stderr.on('data', (chunk: Buffer) => {
    drops.hear(`${chunk}`);
    if (isListening || !drops.said.includes('tcpdump: listening on')) return;
    isListening = true;
    keepAsking(tool);
  });
  const closed = once(tool, 'close');
  const stop = (): boolean => tool.kill('SIGTERM');
  process.once('exit', stop);
  let bytes = 0;
  let wasEnded = false;
  try {
    for await (const chunk of streamInput(command, () => tool.stdout).open(signal)) {
      bytes += chunk.length;
      yield chunk;
    }
    if (!signal?.aborted) await closed;
    wasEnded = tool.killed;
  } finally {
    stop();
    await closed;
    process.off('exit', stop);
    if (drops.packets > 0) warn(`the kernel dropped ${drops.packets} packets; narrow the capture with -f`);
  }
  const complaint = drops.said.trim().replace(/\s*\n\s*/g, ' ') || `${command} ended with status ${tool.exitCode}`;
  if (signal?.aborted || wasEnded || (tool.exitCode === 0 && bytes > 0)) return undefined;
  if (bytes === 0) return complaint;
  warn(`${command} stopped: ${complaint}`);
  return undefined;
}
