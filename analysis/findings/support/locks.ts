import { microsBetween, type Timestamp } from '../../../capture/stream.ts';
import { BoundedMap } from '../../../dissectors/engine/bounded-map.ts';
import type { Facts } from '../../../dissectors/engine/message.ts';
import { apparentType } from '../../../dissectors/engine/value-types.ts';
import type { ConnectionInfo } from '../../../records/connection-info.ts';
import type { KeyInTarget } from '../../../records/filter/compose.ts';
import type { RequestStub, TrafficRecord } from '../../../records/record.ts';
import { type Case, caseOf, type LockOwner } from '../../case.ts';
import type { ConnectionLog } from '../../connection-log.ts';
import { excerpt, keyExcerpt } from '../../excerpt.ts';
import { connectionState } from './connection-state.ts';

const MOST_LOCKS = 20_000;
const MOST_OWNERS = 10_000;
const MOST_KEYS_OF_OWNER = 256;
const LONGEST_CYCLE = 16;

/** A transaction, or a client's thread. */
export class Owner {
  readonly held = new Set<Lock>();
  /** What its open request is for. */
  wanted: Attempt | undefined;
  locking: Facts['locking'] = 'writes';
  /** False for a transaction that began unseen on another connection, since its end will not be recognised. */
  canHold = true;

  constructor(
    private readonly kind: LockOwner['kind'],
    public id: string,
    readonly connection: ConnectionInfo,
    /** What a client's threads have in common. */
    readonly process = connection.clientHost,
  ) {}

  get isTransaction(): boolean {
    return this.kind === 'transaction';
  }

  get described(): LockOwner {
    const { kind, id, connection } = this;
    return { kind, id, client: connection.client, clientName: connection.service, conn: connection.conn };
  }
}

interface Hold {
  readonly owner: Owner;
  readonly since: Timestamp;
  until?: Timestamp;
  /** A thread may take its lock again, and must give it back as often. */
  depth: number;
}

export class Lock {
  hold: Hold | undefined;
  /** The latest that has ended. */
  previous: Hold | undefined;
  attempts = 0;
  /** How often it has been taken, and the attempts before the one that took it last. */
  holds = 0;
  attemptsBeforeHold = 0;

  constructor(
    readonly identity: string,
    readonly place: KeyInTarget,
  ) {}
}

export interface Attempt {
  readonly owner: Owner;
  readonly locks: readonly Lock[];
  readonly request: Case;
  /** It is part of a deadlock that has been found. */
  isDeadlocked: boolean;
}

/** What stood in the way of a request. */
export interface Obstacle {
  readonly lock: Lock;
  /** Left out if the holder was not seen. */
  readonly hold?: Hold;
  readonly attempt?: Attempt;
}

/** In a deadlock: who waits for which lock. The next one's owner holds it. */
export type Cycle = readonly { readonly attempt: Attempt; readonly lock: Lock }[];

function identityOf({ target, key, keyType }: KeyInTarget): string {
  const text = typeof key === 'object' ? JSON.stringify(key) : key;
  return excerpt(`${target}\0${key === undefined ? '' : (keyType ?? apparentType(key))}\0${text}`);
}

/** Who holds which lock and who waits for it, as far as the traffic shows: explicit locks, and those of transactions. */
export class Locks {
  private readonly locks = new BoundedMap<string, Lock>(MOST_LOCKS, (_, identity) => 2 * identity.length);
  private readonly threads = new BoundedMap<string, Owner>(MOST_OWNERS);
  private readonly attempts = new WeakMap<RequestStub, Attempt>();
  private readonly starts = new WeakMap<RequestStub, Owner>();
  private readonly byGlobalId = new BoundedMap<string, Owner>(MOST_OWNERS);
  private readonly transactionsOn = connectionState(() => new BoundedMap<string, Owner>(MOST_OWNERS));
  /** Until then, replies need not be looked at. */
  isInUse = false;

  requested(record: TrafficRecord, facts: Facts, connection: ConnectionLog): void {
    const { stub, traits, at } = record;
    if (!stub) return;
    if (facts.closes?.type === 'transaction') this.endTransaction(facts.closes.id, connection, at);
    else if (traits.lock === 'release') this.unlock(record);
    else if (traits.lock) this.attempt(this.thread(facts.thread, connection), record, stub);
    else {
      const owner = this.transactionOf(stub, facts, connection);
      const locking = facts.locking ?? owner?.locking;
      if (owner && (locking === 'all' || (locking === 'writes' && !traits.readsOnly)))
        this.attempt(owner, record, stub);
    }
  }

  /** To be called once the rules have seen the reply. */
  answered({ request, at, message: { status, facts } }: TrafficRecord, connection: ConnectionLog): void {
    if (!request) return;
    const started = facts?.opens?.type === 'transaction' && this.starts.get(request);
    if (started && facts.opens) {
      started.id = facts.opens.id;
      this.transactionsOn(connection).set(started.id, started);
      if (facts.globalTransaction !== undefined) this.byGlobalId.set(facts.globalTransaction, started);
    }
    const attempt = this.attempts.get(request);
    if (!attempt) return;
    const { owner, locks } = attempt;
    if (owner.wanted === attempt) owner.wanted = undefined;
    if (status === 'error' || facts?.lockRefused || !owner.canHold) return;
    for (const lock of locks) {
      if (lock.hold?.owner === owner) lock.hold.depth++;
      else {
        this.release(lock, at);
        if (owner.held.size >= MOST_KEYS_OF_OWNER) continue;
        lock.hold = { owner, since: at, depth: 1 };
        lock.holds++;
        lock.attemptsBeforeHold = lock.attempts - 1;
        owner.held.add(lock);
      }
    }
  }

  /** A transaction ends with its connection. A thread's lock outlasts it. */
  releaseAll(connection: ConnectionLog): void {
    const { closed } = connection.info;
    if (!closed || !this.isInUse) return;
    for (const id of [...this.transactionsOn(connection).keys()]) this.endTransaction(id, connection, closed.at);
  }

  /** For a reply, or the notice that there is none. */
  obstacleOf(record: TrafficRecord): Obstacle | undefined {
    const { request, kind, traits, message } = record;
    if (!request || !this.isInUse) return undefined;
    const attempt = this.attempts.get(request);
    const isPlainWrite = !attempt && !traits.readsOnly && !traits.lock && request.key !== undefined;
    const locks = attempt?.locks ?? (isPlainWrite ? [this.locks.get(identityOf(request))] : []);
    const hasFailed = kind === 'notice' || message.status === 'error' || message.facts?.lockRefused;
    for (const lock of locks) {
      const stoodInWay = (hold: Hold | undefined): boolean =>
        hold !== undefined &&
        hold.owner !== attempt?.owner &&
        !(hold.until && microsBetween(request.at, hold.until) <= 0);
      // A request that got past a holder shows that the hold ran out unseen, unless it is the holder's own write.
      const mayBeOwn =
        !attempt && !hasFailed && lock?.hold?.owner.connection === record.connection && !lock.hold.owner.isTransaction;
      const hold = (
        hasFailed ? [lock?.hold, lock?.previous] : [lock?.previous, mayBeOwn ? undefined : lock?.hold]
      ).find(stoodInWay);
      if (lock && hold) return { lock, hold, attempt };
    }
    const [lock] = locks;
    return lock && traits.lock === 'acquire' ? { lock, attempt } : undefined;
  }

  /** The deadlock that a request was in until this reply or notice. */
  cycleOf({ request }: TrafficRecord): Cycle | undefined {
    const first = request && this.attempts.get(request);
    const follow = (attempt: Attempt, path: Cycle): Cycle | undefined => {
      const lock = attempt.locks.find(({ hold }) => hold?.owner.wanted && hold.owner !== attempt.owner);
      const next = lock?.hold?.owner.wanted;
      if (!lock || !next || path.length >= LONGEST_CYCLE) return undefined;
      const longer = [...path, { attempt, lock }];
      return next === first ? longer : follow(next, longer);
    };
    return first && follow(first, []);
  }

  private attempt(owner: Owner, record: TrafficRecord, stub: RequestStub): void {
    const { target, key, traits, message } = record;
    const places = key !== undefined || traits.lock ? [record] : (message.facts?.entries ?? []);
    const locks = places.slice(0, MOST_KEYS_OF_OWNER).map(({ key, keyType }) => this.lockOf({ target, key, keyType }));
    if (locks.length === 0) return;
    for (const lock of locks) lock.attempts++;
    owner.wanted = { owner, locks, request: caseOf(record), isDeadlocked: false };
    this.attempts.set(stub, owner.wanted);
    this.isInUse = true;
  }

  private lockOf(place: KeyInTarget): Lock {
    const identity = identityOf(place);
    const known = this.locks.get(identity);
    if (known) return known;
    const { target, key, keyType } = place;
    const lock = new Lock(identity, { target: target && excerpt(target), key: keyExcerpt(key), keyType });
    this.locks.set(identity, lock);
    return lock;
  }

  private unlock(record: TrafficRecord): void {
    const lock = this.locks.get(identityOf(record));
    if (lock?.hold && --lock.hold.depth <= 0) this.release(lock, record.at);
  }

  private release(lock: Lock, at: Timestamp): void {
    if (!lock.hold) return;
    lock.hold.until = at;
    lock.hold.owner.held.delete(lock);
    lock.previous = lock.hold;
    lock.hold = undefined;
  }

  private thread(id: string | undefined, { clientId, info }: ConnectionLog): Owner {
    const identity = `${clientId ?? info.clientHost} ${id}`;
    const owner = this.threads.get(identity) ?? new Owner('thread', id ?? '?', info, clientId);
    this.threads.set(identity, owner);
    return owner;
  }

  /** The transaction that a request is part of, or starts. */
  private transactionOf(stub: RequestStub, facts: Facts, connection: ConnectionLog): Owner | undefined {
    const { transaction, globalTransaction, locking } = facts;
    if (transaction !== undefined) return this.transaction(transaction, connection);
    if (globalTransaction !== undefined)
      return (
        this.byGlobalId.get(globalTransaction) ??
        Object.assign(new Owner('transaction', globalTransaction, connection.info), { canHold: false })
      );
    if (!locking) return undefined;
    const started = Object.assign(new Owner('transaction', '?', connection.info), { locking });
    this.starts.set(stub, started);
    this.isInUse = true;
    return started;
  }

  private transaction(id: string, connection: ConnectionLog): Owner {
    const open = this.transactionsOn(connection);
    const owner = open.get(id) ?? new Owner('transaction', id, connection.info);
    open.set(id, owner);
    return owner;
  }

  private endTransaction(id: string, connection: ConnectionLog, at: Timestamp): void {
    const open = this.transactionsOn(connection);
    for (const lock of open.get(id)?.held ?? []) this.release(lock, at);
    open.delete(id);
  }
}
