import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import type { Facts } from '../../dissectors/engine/message.ts';
import type { ConnectionInfo } from '../../records/connection-info.ts';
import type { RequestStub, TrafficRecord } from '../../records/record.ts';
import { mayLackMessages } from '../findings/support/unanswered-request.ts';
import { type Call, type Exchange, microsOf, Sample } from '../windows/sample.ts';

const MOST_OPEN = 10_000;
const MOST_CALLS = 4096;
const ROLLBACK = { cause: 'rollback', declined: 'rollback' } as const;

interface Transaction {
  /** The reply that opened it, without its bytes. */
  readonly opening: TrafficRecord;
  readonly began: RequestStub;
  /** Its first write, or else its first call. */
  work: RequestStub | undefined;
}

/** Makes each transaction one exchange, from its start to the request that ends it, named after its first write. */
export class Transactions {
  private readonly open = new BoundedMap<string, Transaction>(MOST_OPEN);
  private readonly byConnection = new WeakMap<ConnectionInfo, Set<string>>();
  private readonly calls = new BoundedMap<string, Call>(MOST_CALLS, (_, name) => name.length);

  constructor(private readonly onEnd: (exchange: Exchange) => void) {}

  note(record: TrafficRecord, { opens, closes, transaction, rollsBack }: Facts): void {
    const { connection, request, stub } = record;
    if (opens?.type === 'transaction' && request) {
      const name = `${connection.conn} ${opens.id}`;
      const isWork = request.statement !== undefined || request.target !== undefined;
      this.open.set(name, { opening: record.bare(), began: request, work: isWork ? request : undefined });
      this.byConnection.set(connection, (this.byConnection.get(connection) ?? new Set<string>()).add(name));
    } else if (closes?.type === 'transaction' && stub) {
      this.end(`${connection.conn} ${closes.id}`, microsOf(record.at), rollsBack === true);
    } else if (transaction !== undefined && stub) {
      const known = this.open.get(`${connection.conn} ${transaction}`);
      if (known && (!known.work || (known.work.traits.readsOnly && !stub.traits.readsOnly))) known.work = stub;
    }
  }

  /** The server rolls back what a closed connection leaves open. */
  connectionEnded(connection: ConnectionInfo): void {
    const { closed } = connection;
    if (closed) for (const name of this.byConnection.get(connection) ?? []) this.end(name, microsOf(closed.at), true);
  }

  /** Those that are open at this time, as far as the input could show their end. */
  unfinished(now: number): Sample[] {
    return [...this.open.values()].flatMap((transaction) => {
      if (mayLackMessages(transaction.opening.connection)) return [];
      const exchange = this.exchangeOf(transaction, now);
      return new Sample({ ...exchange, outcome: 'unanswered' }, microsOf(transaction.began.at));
    });
  }

  private end(name: string, until: number, isRollback: boolean): void {
    const transaction = this.open.get(name);
    if (!transaction) return;
    this.open.delete(name);
    this.byConnection.get(transaction.opening.connection)?.delete(name);
    const exchange = this.exchangeOf(transaction, until);
    this.onEnd(isRollback ? { ...exchange, outcome: 'declined', reason: ROLLBACK } : exchange);
  }

  private exchangeOf({ opening, began, work = began }: Transaction, until: number): Exchange {
    const { protocol, server, clientHost: client, service: clientName } = opening.connection;
    const { target, statement, key, keyType, traits } = work;
    const name = [protocol, server, client, clientName, target, statement].join('\0');
    const call = this.calls.get(name) ?? {
      protocol,
      server,
      client,
      clientName,
      op: undefined,
      target,
      statement,
      runs: undefined,
    };
    this.calls.set(name, call);
    return {
      call,
      record: opening,
      request: { n: began.n, at: began.at, key, keyType, partition: undefined, traits, alters: undefined },
      outcome: 'ok',
      reason: undefined,
      micros: Math.max(0, until - microsOf(began.at)),
      bytes: 0,
    };
  }
}
