/** The tables of two captures side by side. */

import { familyOf } from '../records/service-names.ts';
import { causeOf } from './counts/causes.ts';
import { groupBy } from './numbers.ts';
import type { ClientRow, Counts, ErrorCause, OperationRow, Percentiles, Tables } from './report.ts';

/** Added to both figures of a ratio, so that a few requests, microseconds or bytes make no great change. */
const DAMPING = { requests: 5, micros: 200, bytes: 50 };
/** With so many requests on each side, a change counts half. A tail needs more of them than a median. */
const HALF_TRUSTED = { typical: 10, p90: 30, p99: 300 };
/** A share that moves by this much counts like a doubling. */
const NOTABLE_SHARE = { hits: 0.15, failures: 0.05 };

/** Logins and the like come and go with the moment at which a capture began. */
const HOUSEKEEPING_WEIGHT = 0.2;

export interface Measured {
  readonly tables: Tables;
  /** How long the capture lasted. Zero if it has no times. */
  readonly seconds: number;
}

/** One row's figures in one capture. For a cause of errors, the requests are those that failed of it. */
export interface RowFigures {
  readonly requests: number;
  readonly perSecond?: number;
  readonly eventsPerSecond?: number;
  readonly errorRatio?: number;
  readonly unansweredRatio?: number;
  readonly hitRatio?: number;
  readonly latencyUs?: Percentiles;
  readonly bytesPerRequest?: number;
}

export type Measure = 'rate' | 'events' | 'errors' | 'unanswered' | 'hits' | 'p50' | 'p90' | 'p99' | 'size';

export interface Pair {
  readonly change?: 'new' | 'gone';
  /** The measures that changed notably, the most changed first. */
  readonly changed: readonly Measure[];
  readonly before?: RowFigures;
  readonly after?: RowFigures;
}

/** In each table, the most changed row comes first. */
export interface ComparedTables {
  readonly totals: Pair;
  readonly operations: readonly (Pair & { readonly protocol: string; readonly op: string })[];
  readonly targets: readonly (Pair & { readonly target: string })[];
  readonly statements: readonly (Pair & { readonly protocol: string; readonly text: string })[];
  readonly clients: readonly (Pair & Pick<ClientRow, 'client' | 'clientName'>)[];
  readonly servers: readonly (Pair & { readonly server: string })[];
  readonly errors: readonly (Pair & Pick<ErrorCause, 'protocol' | 'op' | 'error'>)[];
}

type Counted = Pick<Counts, 'requests'> & Partial<Counts> & Pick<OperationRow, 'isHousekeeping'>;

export function compareTables(before: Measured, after: Measured): ComparedTables {
  function table<Row extends Counted, Name extends object>(
    rowsOf: (tables: Tables) => readonly Row[],
    nameOf: (row: Row) => Name,
    identityOf = (row: Row): unknown => nameOf(row),
  ): (Name & Pair)[] {
    const byIdentity = ({ tables }: Measured): Map<string, Row> =>
      new Map(rowsOf(tables).map((row) => [JSON.stringify(identityOf(row)), row]));
    const [earlier, later] = [byIdentity(before), byIdentity(after)];
    return [...new Map([...earlier, ...later])]
      .map(([identity, row]) => ({ name: nameOf(row), ...pairOf(earlier.get(identity), later.get(identity)) }))
      .sort((a, b) => b.weight - a.weight)
      .map(({ name, pair }) => ({ ...name, ...pair }));
  }

  function pairOf(earlier: Counted | undefined, later: Counted | undefined): { pair: Pair; weight: number } {
    const [was, is] = [earlier && figuresOf(earlier, before.seconds), later && figuresOf(later, after.seconds)];
    const isRoutine = (later ?? earlier)?.isHousekeeping && !later?.errors && !later?.unanswered;
    const changes = changesOf(was, is, Math.min(before.seconds, after.seconds))
      .map(([measure, doublings]) => [measure, isRoutine ? doublings * HOUSEKEEPING_WEIGHT : doublings] as const)
      .sort(([, a], [, b]) => b - a);
    const changed = changes.filter(([, doublings]) => doublings >= 1).map(([measure]) => measure);
    const change = was ? (is ? undefined : 'gone') : 'new';
    return { pair: { change, changed, before: was, after: is }, weight: changes[0]?.[1] ?? 0 };
  }

  return {
    totals: pairOf(before.tables.totals, after.tables.totals).pair,
    operations: table(operationsOf, ({ protocol, op }) => ({ protocol, op })),
    targets: table(
      (it) => it.targets,
      ({ target }) => ({ target }),
    ),
    statements: table(
      (it) => it.statements,
      ({ protocol, text }) => ({ protocol, text }),
    ),
    clients: table(
      (it) =>
        it === before.tables
          ? comparable(it.services, after.tables.services)
          : comparable(it.services, before.tables.services),
      ({ client, clientName }) => ({ client, clientName }),
    ),
    servers: table(
      (it) => it.servers,
      ({ server }) => ({ server }),
    ),
    errors: table(
      (it) => it.errors.map((cause) => ({ ...cause, requests: cause.count })),
      ({ protocol, op, error }) => ({ protocol, op, error }),
      ({ protocol, op, error }) => [protocol, op, causeOf(error)],
    ),
  };
}

/**
 * Joins the rows whose names would only seem new or gone beside the `other` capture's: those of a host whose logins
 * one capture lacks, and those that were numbered anew. Percentiles cannot be joined.
 */
function comparable(own: readonly ClientRow[], other: readonly ClientRow[]): ClientRow[] {
  return [...groupBy(own, ({ client }) => client)].flatMap(([client, rows]) => {
    const theirs = other.filter((it) => it.client === client);
    const lacking = (a: readonly ClientRow[], b: readonly ClientRow[]): (string | undefined)[] =>
      a.map((it) => it.clientName).filter((name) => !b.some((it) => it.clientName === name));
    const [onlyHere, onlyThere] = [lacking(rows, theirs), lacking(theirs, rows)];
    const isByHost = onlyHere.length > 0 && onlyThere.length > 0 && [...onlyHere, ...onlyThere].includes(undefined);
    const isRenumbered = (family: string): boolean =>
      [onlyHere, onlyThere].every((names) => names.some((name) => name && familyOf(name) === family));
    const nameOf = ({ clientName: name }: ClientRow): string | undefined => {
      if (isByHost || name === undefined) return undefined;
      return onlyHere.includes(name) && isRenumbered(familyOf(name)) ? familyOf(name) : name;
    };
    return [...groupBy(rows, nameOf)].map(([clientName, some]) => ({ ...some.reduce(joined), clientName }));
  });
}

function joined(a: ClientRow, b: ClientRow): ClientRow {
  const counts = (['requests', 'errors', 'misses', 'unanswered', 'events', 'bytes'] as const).map((it) => [
    it,
    a[it] + b[it],
  ]);
  return { ...a, ...Object.fromEntries(counts), hitRatio: undefined, latencyUs: undefined };
}

/** One row for each name. What answers a request from before the capture has a row of its own in the report, with no request. */
function operationsOf({ operations }: Tables): OperationRow[] {
  const byName = new Map<string, OperationRow>();
  for (const row of operations) {
    const name = `${row.protocol} ${row.op}`;
    const busier = byName.get(name);
    if (busier)
      byName.set(name, { ...busier, requests: busier.requests + row.requests, events: busier.events + row.events });
    else if (row.requests + row.events > 0) byName.set(name, row);
  }
  return [...byName.values()];
}

function figuresOf(counts: Counted, seconds: number): RowFigures {
  const { requests, events, errors, unanswered, hitRatio, latencyUs, bytes } = counts;
  const perRequest = (count: number | undefined): number | undefined =>
    count === undefined || requests === 0 ? undefined : count / requests;
  return {
    requests,
    perSecond: seconds > 0 ? requests / seconds : undefined,
    eventsPerSecond: events && seconds > 0 ? events / seconds : undefined,
    errorRatio: perRequest(errors),
    unansweredRatio: perRequest(unanswered),
    hitRatio,
    latencyUs,
    bytesPerRequest: perRequest(bytes),
  };
}

/** How far each measure moved, in doublings or halvings. Rates are compared as requests in the `seconds` that both last. */
function changesOf(was: RowFigures | undefined, is: RowFigures | undefined, seconds: number): [Measure, number][] {
  type Figure = number | undefined;
  const ratio = (a: Figure, b: Figure, damping: number): number =>
    a === undefined || b === undefined ? 0 : Math.abs(Math.log2((b + damping) / (a + damping)));
  const shift = (a: Figure, b: Figure, notable: number): number =>
    a === undefined || b === undefined ? 0 : Math.log2(1 + Math.abs(b - a) / notable);
  const requestsOf = (side: RowFigures | undefined): number =>
    seconds > 0 ? (side?.perSecond ?? 0) * seconds : (side?.requests ?? 0);
  const eventsOf = (side: RowFigures | undefined): number => (side?.eventsPerSecond ?? 0) * seconds;
  const fewest = Math.min(was?.requests ?? 0, is?.requests ?? 0);
  const trust = (halfAt: number): number => fewest / (fewest + halfAt);
  const typical = trust(HALF_TRUSTED.typical);
  return [
    ['rate', ratio(requestsOf(was), requestsOf(is), DAMPING.requests)],
    ['events', ratio(eventsOf(was), eventsOf(is), DAMPING.requests)],
    ['errors', typical * shift(was?.errorRatio, is?.errorRatio, NOTABLE_SHARE.failures)],
    ['unanswered', typical * shift(was?.unansweredRatio, is?.unansweredRatio, NOTABLE_SHARE.failures)],
    ['hits', typical * shift(was?.hitRatio, is?.hitRatio, NOTABLE_SHARE.hits)],
    ['p50', typical * ratio(was?.latencyUs?.p50, is?.latencyUs?.p50, DAMPING.micros)],
    ['p90', trust(HALF_TRUSTED.p90) * ratio(was?.latencyUs?.p90, is?.latencyUs?.p90, DAMPING.micros)],
    ['p99', trust(HALF_TRUSTED.p99) * ratio(was?.latencyUs?.p99, is?.latencyUs?.p99, DAMPING.micros)],
    ['size', typical * ratio(was?.bytesPerRequest, is?.bytesPerRequest, DAMPING.bytes)],
  ];
}
