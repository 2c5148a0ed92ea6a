import { spawnSync } from 'node:child_process';
import { userInfo } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { launch, scratchFile, until } from '../support/cli.ts';

export const mayCapture = spawnSync('tcpdump', ['-i', 'lo', '-L']).status === 0;

/** Starts tcpdump on loopback. The function that it gives stops it, and gives the file. */
export async function captureOn(ports) {
  const file = scratchFile('traffic.pcap');
  const options = ['-i', 'lo', '-Z', userInfo().username, '-B', '65536', '--immediate-mode', '-w', file];
  const tcpdump = launch('tcpdump', [...options, ports.map((port) => `port ${port}`).join(' or ')]);
  await until(
    () => tcpdump.stderr.includes('listening on'),
    () => tcpdump.stderr,
  );
  return async () => {
    await sleep(200);
    await tcpdump.stop();
    return file;
  };
}
