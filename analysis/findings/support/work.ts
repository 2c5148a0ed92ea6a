/** A piece of work is a result with all its pages, or a burst of like calls. */

import { microsBetween, type Timestamp } from '../../../capture/stream.ts';
import { allOf, equals } from '../../../records/filter/compose.ts';
import type { Case } from '../../case.ts';
import type { Subject } from '../../episode.ts';
import { Evidence } from './evidence.ts';

export interface WorkSize {
  readonly trips: number;
  readonly rows: number;
  readonly bytes: number;
  readonly micros: number;
}

export class Work implements WorkSize {
  trips = 0;
  rows = 0;
  bytes = 0;
  latest: Timestamp;
  /** Once it is notable. */
  countedIn: LikeWork | undefined;

  constructor(
    readonly first: Case,
    readonly statement: string | undefined,
  ) {
    this.latest = first.at;
  }

  get micros(): number {
    return microsBetween((this.first.request ?? this.first).at, this.latest) || 0;
  }

  get size(): WorkSize {
    return { trips: this.trips, rows: this.rows, bytes: this.bytes, micros: this.micros };
  }

  /** The same for all of one client's work of this kind. */
  get name(): string {
    const { connection, op, target } = this.first;
    return `${connection.clientHost} ${connection.service} ${op} ${target} ${this.statement}`;
  }

  get subject(): Subject {
    const { connection, op, target } = this.first;
    return { client: connection.clientHost, clientName: connection.service, op, target, statement: this.statement };
  }
}

/** The notable pieces of work of one name. */
export class LikeWork<One extends Work = Work> {
  readonly evidence = new Evidence();
  largest: One | undefined;
  /** How the same work was done before the first of these. */
  before: WorkSize | undefined;

  /** For a piece that has just become notable, and again whenever it has grown. */
  add(work: One, by: keyof WorkSize): void {
    if (work.countedIn !== this) this.evidence.add(work.first);
    work.countedIn = this;
    this.evidence.span.cover(work.latest);
    if (!this.largest || work[by] > this.largest[by]) this.largest = work;
  }

  get filter(): string {
    const { statement, target } = this.largest?.subject ?? {};
    const shared = statement === undefined ? target && equals('target', target) : equals('statement', statement);
    return allOf(shared, this.evidence.connectionFilter);
  }
}
