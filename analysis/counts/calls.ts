import { hostOf } from '../../records/connection-info.ts';
import type { TrafficRecord } from '../../records/record.ts';
import type { ConnectionLog } from '../connection-log.ts';
import { excerpt } from '../excerpt.ts';
import type { Call } from '../windows/sample.ts';
import { Clients } from './clients.ts';
import { type Counter, Counters, OTHERS } from './counter.ts';
import { type OperationCounter, Operations, UNNAMED } from './operations.ts';
import { type StatementCounter, Statements } from './statements.ts';
import type { LaneCounts, TimeSteps } from './timeline.ts';

/** Beyond this the index begins again, which loses no count. */
const MOST_INDEXED = 8192;
/** Of names that may be countless. A statement that has a row of its own is kept whole. */
const LONGEST_NAME = 500;

/** A call with the rows that count it. */
export interface CountedCall extends Call {
  readonly code: number | undefined;
  readonly operation: OperationCounter;
  readonly ofStatement: StatementCounter | undefined;
  /** Those of its operation, server, client and target. */
  readonly counters: readonly Counter[];
  readonly lane: LaneCounts | undefined;
}

function entryOf<Key, Item>(map: Map<Key, Item>, key: Key, make: () => NoInfer<Item>): Item {
  const known = map.get(key);
  if (known !== undefined) return known;
  const made = make();
  map.set(key, made);
  return made;
}

const newMap = <Key, Item>(): Map<Key, Item> => new Map();
const newList = <Item>(): Item[] => [];

/** Finds each record's call, and holds the tables by operation, statement, server, client and target. */
export class Calls {
  readonly operations = new Operations();
  readonly statements = new Statements();
  readonly servers = new Counters();
  readonly clients = new Clients();
  readonly targets = new Counters();
  /** By the two ends, the operation, and the statement or target. */
  private readonly index = new Map<string | undefined, Map<string, Map<string | undefined, CountedCall[]>>>();
  private indexed = 0;

  constructor(private readonly time: TimeSteps) {}

  /** An event counts towards the request that subscribed to it. */
  of(record: TrafficRecord, log: ConnectionLog): CountedCall {
    const { connection, statement } = record;
    const { op = UNNAMED, code, runs } = record.request ?? record.message;
    const target = record.target && excerpt(record.target);
    const clientName = connection.service;
    if ((log.ends === undefined || log.service !== clientName) && connection.client && connection.server) {
      log.ends = `${connection.protocol} ${hostOf(connection.client)} ${connection.server} ${clientName ?? ''}`;
      log.service = clientName;
    }
    if (this.indexed >= MOST_INDEXED) {
      this.index.clear();
      this.indexed = 0;
    }
    const byName = entryOf(entryOf(this.index, log.ends ?? connection.protocol, newMap), op, newMap);
    const alike = entryOf(byName, statement ?? target, newList);
    const named = runs && excerpt(runs, LONGEST_NAME);
    for (const call of alike) if (call.code === code && call.target === target && call.runs === named) return call;

    const [protocol, server, client] = [record.protocol, connection.server, connection.clientHost];
    const operation = this.operations.of(protocol, op, code, (record.request ?? record.message).traits);
    const ofStatement = statement === undefined ? undefined : this.statements.of(protocol, statement);
    const rows = [
      server === undefined ? [] : this.servers.of(server),
      client === undefined ? [] : this.clients.of(client, clientName),
      target === undefined ? [] : this.targets.of(target),
    ];
    // Each sample keeps its call, and spreading would leave spare room in the object and in its list.
    const call: CountedCall = {
      protocol,
      server,
      client,
      clientName,
      op,
      code,
      target,
      runs: named,
      operation,
      ofStatement,
      statement: statement && ofStatement?.text === OTHERS ? excerpt(statement, LONGEST_NAME) : statement,
      counters: ([operation] as Counter[]).concat(...rows),
      lane: server === undefined ? undefined : this.time.laneOf(server),
    };
    alike.push(call);
    this.indexed += alike.length;
    return call;
  }
}
