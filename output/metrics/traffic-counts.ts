import { isUndecoded } from '../../analysis/counts/causes.ts';
import { unansweredBecause, unansweredUntil } from '../../analysis/findings/support/unanswered-request.ts';
import { microsBetween } from '../../capture/stream.ts';
import { type ConnectionInfo, hostOf, portOf } from '../../records/connection-info.ts';
import { isOfTap, STREAM } from '../../records/problems.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { LabelValues, OTHER, Series, Totals } from './series.ts';

export const BUCKET_MICROS = [
  100, 250, 500, 1e3, 2.5e3, 5e3, 10e3, 25e3, 50e3, 100e3, 250e3, 500e3, 1e6, 2.5e6, 5e6, 10e6, 30e6,
];

const MOST = { servers: 100, operations: 300, collections: 200, errorTypes: 50, calls: 500, coarseCalls: 600 };

/** OpenTelemetry names the product, without its version or driver. Any other protocol has its product's name. */
const SYSTEM_OF = new Map([
  ['ignite3', 'ignite'],
  ['ignite-jdbc', 'ignite'],
]);
/** OpenTelemetry's word for an error of no known type. */
const UNTYPED_ERROR = '_OTHER';
const SERVER_LABELS = ['db_system_name', 'server_address', 'server_port'];

export class CallCounts {
  requests = 0;
  hits = 0;
  misses = 0;
  /** Of the calls that ended: their time, and how many fell into each bucket or beyond the last. */
  micros = 0;
  readonly buckets = new Float64Array(BUCKET_MICROS.length + 1);

  time(micros: number): void {
    let bucket = 0;
    while (bucket < BUCKET_MICROS.length && micros > (BUCKET_MICROS[bucket] as number)) bucket++;
    (this.buckets[bucket] as number)++;
    this.micros += micros;
  }
}

class ServerCounts {
  open = 0;
  opened = 0;
  /** By who sent them. */
  readonly bytes = { client: 0, server: 0 };
}

interface Server {
  readonly system: string;
  readonly address: string;
  readonly port: string;
  readonly counts: ServerCounts;
}

/** Counts records from the start of a run, by the labels of the metrics. */
export class TrafficCounts {
  readonly calls = new Series(
    [...SERVER_LABELS, 'db_operation_name', 'db_collection_name', 'error_type'],
    () => new CallCounts(),
  );
  readonly servers = new Series(SERVER_LABELS, () => new ServerCounts());
  readonly specialOperations = new Totals('db_system_name', 'db_operation_name', 'kind');
  readonly untimed = new Totals('db_system_name', 'missing');
  readonly undecoded = new Totals('code');
  readonly undecodedConnections = new Totals('protocol');
  private missingOfEnded = 0;
  private readonly connections = new Map<ConnectionInfo, Server>();
  private readonly endpoints: LabelValues;
  private readonly operations: LabelValues;
  private readonly collections: LabelValues;
  private readonly errorTypes: LabelValues;

  /** `onOverflow` hears of which there were too many, each time that something is counted as `other`. */
  constructor(private readonly onOverflow: (what: string, most: number) => void) {
    const valuesOf = (what: string, most: number): LabelValues => new LabelValues(most, () => onOverflow(what, most));
    this.endpoints = valuesOf('servers', MOST.servers);
    this.operations = valuesOf('operations', MOST.operations);
    this.collections = valuesOf('collections', MOST.collections);
    this.errorTypes = valuesOf('error types', MOST.errorTypes);
  }

  get missingBytes(): number {
    return [...this.connections.keys()].reduce((sum, { missingBytes }) => sum + missingBytes, this.missingOfEnded);
  }

  record(record: TrafficRecord): void {
    const { kind, message, connection } = record;
    if (message.diagnostics || record.streamDiagnostics) {
      for (const code of new Set(record.diagnostics.filter(isUndecoded).map(({ code }) => code)))
        this.undecoded.of([code]).value++;
    }
    if (kind === 'notice' && !record.request) return;
    const server = this.connections.get(connection) ?? this.opened(connection);
    // As in the report, what the tap made up is not the server's doing, and what members say is no client's call.
    if (isOfTap(record.streamDiagnostics)) return;
    server.counts.bytes[record.from] += record.size ?? 0;
    if (connection.peerNames) return;
    if (kind === 'request') this.addRequest(record, server);
    else if (kind === 'notice') this.addUnanswered(record, server);
    else if (kind === 'response' && !message.facts?.isPartial) this.addReply(record, server);
  }

  connectionEnded(connection: ConnectionInfo): void {
    const { decoded, protocol, clientBytes, serverBytes, missingBytes } = connection;
    const server = this.connections.get(connection);
    this.connections.delete(connection);
    this.missingOfEnded += missingBytes;
    if (server) server.counts.open--;
    else if (!decoded && clientBytes + serverBytes > 0) this.undecodedConnections.of([protocol]).value++;
  }

  private opened(connection: ConnectionInfo): Server {
    const system = SYSTEM_OF.get(connection.protocol) ?? connection.protocol;
    const endpoint = connection.server ?? '';
    const name = endpoint && this.endpoints.of(endpoint);
    const [address, port] =
      name === OTHER || name === '' ? [name, name] : [name === endpoint ? hostOf(name) : name, `${portOf(endpoint)}`];
    const server = { system, address, port, counts: this.servers.of([system, address, port]) };
    server.counts.open++;
    server.counts.opened++;
    this.connections.set(connection, server);
    return server;
  }

  private addRequest(record: TrafficRecord, server: Server): void {
    this.callOf(record, server).requests++;
    const { op, traits } = record.message;
    if (op === undefined || !(traits.blocks || traits.isHousekeeping)) return;
    const name = this.operations.of(op);
    if (name !== OTHER)
      this.specialOperations.of([server.system, name, traits.blocks ? 'blocking' : 'housekeeping']).value = 1;
  }

  private addReply(record: TrafficRecord, server: Server): void {
    const { status, errorType = UNTYPED_ERROR } = record.message;
    const call = this.callOf(record, server, status === 'error' ? errorType : undefined);
    if (status === 'miss') call.misses++;
    else if (status !== 'error' && record.traits.lookup) call.hits++;
    const { latencyUs } = record;
    if (latencyUs !== undefined) call.time(latencyUs);
    else this.untimed.of([server.system, record.request ? 'time' : 'request']).value++;
  }

  /** A call has failed only if the capture shows that no reply came. */
  private addUnanswered(record: TrafficRecord, server: Server): void {
    const { request, diagnostics } = record;
    const until = unansweredUntil(record);
    const hasClosed = diagnostics[0]?.code === STREAM.unanswered.code;
    const errorType = unansweredBecause(record) ? 'unanswered' : hasClosed ? 'abandoned' : undefined;
    const micros = request && until ? microsBetween(request.at, until) : Number.NaN;
    if (errorType && micros >= 0) this.callOf(record, server, errorType).time(micros);
    else this.untimed.of([server.system, errorType ? 'time' : 'reply']).value++;
  }

  /** At the bound the collection goes first, and then all but the system and the fact of an error. */
  private callOf(record: TrafficRecord, { system, address, port }: Server, errorType?: string): CallCounts {
    const { op, target } = record;
    const operation = op === undefined ? '' : this.operations.of(op);
    const collection = target === undefined ? '' : this.collections.of(target);
    const error = errorType === undefined ? '' : this.errorTypes.of(errorType);
    const call = this.calls.within(MOST.calls, [system, address, port, operation, collection, error]);
    if (call) return call;
    this.onOverflow('combinations of labels', MOST.calls);
    return (
      this.calls.within(MOST.coarseCalls, [system, address, port, operation, collection && OTHER, error]) ??
      this.calls.of([system, OTHER, OTHER, OTHER, OTHER, error && OTHER])
    );
  }
}
