import type { ConnectionInfo } from '../records/connection-info.ts';

const MOST_STEPS = 20_000;
const MOST_BYTES = 2 ** 24;

/**
 * In a capture that began in mid-connection, the peer that dialled goes by a passing port until it names itself, as in
 * its next heartbeat. So that it is not counted as two, all work waits for that, in order and up to a limit.
 */
export class PeerNameWait {
  private readonly steps: (() => void)[] = [];
  private bytes = 0;
  private readonly unnamed = new Set<ConnectionInfo>();
  private readonly givenUp = new WeakSet<ConnectionInfo>();

  get isHolding(): boolean {
    return this.steps.length > 0;
  }

  add(connection: ConnectionInfo, size: number, step: () => void): void {
    if (connection.peerNames?.client || connection.ending) this.unnamed.delete(connection);
    else if (!this.givenUp.has(connection)) this.unnamed.add(connection);
    this.steps.push(step);
    this.bytes += size;
    if (this.unnamed.size === 0 || this.steps.length >= MOST_STEPS || this.bytes >= MOST_BYTES) this.flush();
  }

  flush(): void {
    for (const connection of this.unnamed) this.givenUp.add(connection);
    this.unnamed.clear();
    this.bytes = 0;
    for (const step of this.steps.splice(0)) step();
  }
}
