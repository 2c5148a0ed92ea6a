import { STREAM } from '../../records/problems.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { isUndecoded } from '../counts/causes.ts';
import type { Watcher } from './watcher.ts';

/** Passes on the first notice of each kind of connection that is not decoded at all. The kinds are a fixed few. */
export class UndecodedTraffic implements Watcher {
  private readonly kinds = new Set<string>();

  constructor(private readonly tell: (text: string) => void) {}

  record(record: TrafficRecord): void {
    const { kind, connection } = record;
    if (kind !== 'notice' || connection.decoded) return;
    const { protocol, relative } = connection;
    const notice = record.diagnostics.find(
      (it) => it.code === STREAM.otherProtocol.code || (protocol === 'tls' && isUndecoded(it)),
    );
    const identity = relative?.description ?? protocol;
    if (!notice || this.kinds.has(identity)) return;
    this.kinds.add(identity);
    this.tell(notice.text);
  }
}
