import type { Reader, Referent } from '../engine/reader.ts';
import { type Knowledge, subject } from './knowledge.ts';
import { type Gate, passes, type Session } from './session.ts';

/** What a request passes on to its reply, and a cursor or streamer to the requests that continue it. */
export interface Query {
  readonly resourceId?: string;
  readonly cacheId?: number;
  readonly typeId?: number;
  readonly name?: string;
  readonly sql?: string;
  /** What stands for a statement in a scan or an index query. */
  readonly filter?: string;
  readonly includesNames?: boolean;
  readonly columnCount?: number;
  readonly columnNames?: readonly string[];
}

/** What a message tells its connection. */
export interface Memo {
  readonly query?: Query;
  readonly session?: Session;
}

/** The state of reading one message. */
export class Scope {
  /** Assumptions about gates that the session leaves open, in the order in which they were asked. */
  guesses: Map<Gate, boolean> | undefined;
  /** By offset. A value that is still being read has no referent yet. */
  referents: Map<number, Referent | undefined> | undefined;
  cacheId: number | undefined;

  constructor(
    readonly knowledge: Knowledge,
    readonly session: Session,
    public query: Query | undefined,
  ) {}

  /** A scope for a trial reading. */
  fork(guesses = this.guesses): Scope {
    const trial = new Scope(this.knowledge, this.session, this.query);
    trial.guesses = guesses;
    return trial;
  }

  has(gate: Gate): boolean {
    const settled = passes(this.session, gate) ?? this.guesses?.get(gate);
    if (settled !== undefined) return settled;
    this.guesses ??= new Map();
    this.guesses.set(gate, true);
    return true;
  }

  /** Adds to what later messages will know of this one's query. */
  remember(r: Reader, more: Query): void {
    this.query = { ...this.query, ...more };
    r.message.protocolState = { ...(r.message.protocolState as Memo | undefined), query: this.query };
  }

  cacheName(r: Reader, id: number): string {
    const name = this.knowledge.cache(id);
    if (name === undefined) r.message.noteMissingName(subject.cache(id));
    return r.repeated(name) ?? `#${id}`;
  }

  typeName(r: Reader, typeId: number): string {
    const name = this.knowledge.name(subject.type(typeId), typeId);
    if (name === undefined) r.message.noteMissingName(subject.type(typeId));
    return r.repeated(name) ?? `#${typeId}`;
  }

  learnName(r: Reader, about: string, name: string | null): void {
    if (name !== null) this.learner(r)?.addName(about, name);
  }

  /** The shared knowledge, unless this is a trial reading, from which nothing may be learned. */
  learner(r: Reader): Knowledge | undefined {
    return r.tentative ? undefined : this.knowledge;
  }
}
