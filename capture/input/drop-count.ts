import { type ChildProcess, execFile } from 'node:child_process';

const ASK_EVERY_MS = 500;
/** tcpdump's line at its end or when asked, and dumpcap's for each interface at its end. */
const OF_TCPDUMP = /(\d+) packets? dropped by kernel/;
const OF_DUMPCAP = /received\/dropped on interface .*: \d+\/(\d+)/;
/** tcpdump's answer, which unlike its last words is one line. */
const ANSWER = /packets? captured, /;
const LONGEST_COMPLAINT = 4096;

/** Reads a capture tool's stderr for the packets that the kernel dropped. */
export class DropCount {
  packets = 0;
  private lines = '';
  private unfinished = '';

  /** The last that the tool said, without its answers. */
  get said(): string {
    return this.lines + this.unfinished;
  }

  hear(text: string): void {
    const lines = (this.unfinished + text).split('\n');
    this.unfinished = (lines.pop() ?? '').slice(-LONGEST_COMPLAINT);
    for (const line of lines) {
      this.packets = Number(OF_TCPDUMP.exec(line)?.[1] ?? this.packets) + Number(OF_DUMPCAP.exec(line)?.[1] ?? 0);
      if (!ANSWER.test(line)) this.lines = `${this.lines}${line}\n`.slice(-LONGEST_COMPLAINT);
    }
  }
}

/** In older versions, the signal may interrupt a write to a full pipe, which would tear the capture. */
export function mayBeAsked(versionText: string): boolean {
  const version = /^tcpdump version (\d+\.\d+\.\d+)/m.exec(versionText)?.[1];
  return version !== undefined && version.localeCompare('4.99.3', 'en', { numeric: true }) >= 0;
}

/** Has a tcpdump that is listening print its counts until it ends. Elsewhere than on Linux, the signal would kill it. */
export function keepAsking(tcpdump: ChildProcess): void {
  if (process.platform !== 'linux') return;
  execFile('tcpdump', ['--version'], { timeout: 5000 }, (_error, stdout, stderr) => {
    if (!mayBeAsked(stdout + stderr)) return;
    const timer = setInterval(() => {
      const { pid, killed, exitCode, signalCode } = tcpdump;
      try {
        if (pid === undefined || killed || exitCode !== null || signalCode !== null) clearInterval(timer);
        // Its own `kill` would mark it as told to end.
        else process.kill(pid, 'SIGUSR1');
      } catch {
        // It has become another user's, and tells its counts at its end.
        clearInterval(timer);
      }
    }, ASK_EVERY_MS).unref();
  });
}
