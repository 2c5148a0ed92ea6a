import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import { COMMON } from '../../dissectors/engine/common.ts';
import { type Diagnostic, diagnose, type Facts, type Software } from '../../dissectors/engine/message.ts';
import type { Placement } from '../../dissectors/engine/routing.ts';
import type { ConnectionInfo } from '../connection-info.ts';
import type { TrafficRecord } from '../record.ts';
import { isOpen, type Link, mayBeGivenUp, type RoutingClient, RoutingClients } from './clients.ts';
import { MOST_KINDS, RoutingTally, type RoutingVerdict } from './tally.ts';

/** After so many requests without a mistake, a connection is sampled until it makes one. */
const TRUSTED_AFTER = 500;
/** A prime, so that it keeps step with no loop of the application. */
const SAMPLE_EVERY = 61;
const MOST_SENDERS = 256;

/** How the diagnostics for one kind of key begin. */
export const misroutedHeading = (kind: string): string => `wrong server for ${kind}:`;

/** What the checks of all connections share. */
export class RoutingState {
  readonly clients = new RoutingClients();
  private readonly tallies = new BoundedMap<string, RoutingTally>(MOST_SENDERS * MOST_KINDS);

  tallyOf({ sender, kind }: RoutingVerdict): RoutingTally {
    const name = `${sender} ${kind}`;
    const tally = this.tallies.get(name) ?? new RoutingTally();
    if (tally.checked === 0) this.tallies.set(name, tally);
    return tally;
  }
}

/** One stray request proves little, so it is `info` until the tally shows a fault. */
function diagnosisOf({ kind, partition, owner, routes }: RoutingVerdict, { slip, isFaulty }: RoutingTally): Diagnostic {
  const because = slip ? `; the client's choices so far are explained if ${slip}` : '';
  const text = `${misroutedHeading(kind)} partition ${partition} belongs to ${owner}${because}`;
  return { ...diagnose(COMMON.wrongServer, text), severity: routes && isFaulty ? 'warning' : 'info' };
}

/** Compares the server of one connection with the owners of the keys that are sent to it. */
export class RoutingCheck implements Link {
  software: Software | undefined;
  clientId: string | undefined;
  private client: RoutingClient | undefined;
  private server = '';
  private sender = '';
  private sinceMistake = 0;
  /** Most keys are of the kind of the one before. */
  private latest: { readonly kind: string; readonly tally: RoutingTally } | undefined;

  constructor(
    readonly info: ConnectionInfo,
    readonly openRequests: { readonly size: number },
    private readonly state: RoutingState,
  ) {}

  learn(record: TrafficRecord, { clientId, serverId, tableVersion, partitionTables }: Facts): void {
    if (clientId && record.kind === 'request') this.clientId = clientId;
    if (serverId !== undefined && record.message.status === 'ok') {
      const { protocol, clientHost, service } = this.info;
      this.client = this.state.clients.join(record, this, serverId);
      this.server = serverId;
      this.latest = undefined;
      this.sender = `${protocol} ${clientHost} ${service} ${this.software?.version}`.slice(0, 256);
    }
    if (tableVersion !== undefined) this.client?.hearOf(tableVersion, record.at);
    if (partitionTables) for (const table of partitionTables) this.client?.receive(table, this, record.at);
  }

  /** Gives a request its verdict, if there can be one, and a diagnostic if it is misrouted. */
  check(record: TrafficRecord): void {
    const { client } = this;
    const { message, encoded } = record;
    if (!client?.hasChoice || client.tables.size === 0) return;
    if (!encoded || (message.key === undefined && message.partition === undefined)) return;
    if (++this.sinceMistake > TRUSTED_AFTER && this.sinceMistake % SAMPLE_EVERY !== 0) return;
    if (message.facts?.transaction !== undefined) return;
    if (message.diagnostics?.some(({ severity }) => severity !== 'info')) return;
    const { decoder, frame } = encoded;
    const isWhole = frame.end - frame.start === frame.size;
    const placement = isWhole ? decoder.dissector.place?.(message, client.tables, frame) : undefined;
    const verdict = placement && this.judge(record, client, placement);
    record.routing = verdict;
    if (!verdict || verdict.outcome === 'unreachable') return;
    if (verdict.kind !== this.latest?.kind) this.latest = { kind: verdict.kind, tally: this.state.tallyOf(verdict) };
    const { tally } = this.latest;
    tally.add(verdict);
    if (verdict.outcome === 'right') return;
    this.sinceMistake = 0;
    record.addDiagnostic(diagnosisOf(verdict, tally));
  }

  private judge(
    { at, traits }: TrafficRecord,
    client: RoutingClient,
    placement: Placement,
  ): RoutingVerdict | undefined {
    const { server, sender } = this;
    const { table, partition, kind, slips = [] } = placement;
    const owner = table.owners[partition];
    if (owner === undefined || (table.readsFromBackups && traits.readsOnly)) return undefined;
    const link = client.linkTo(owner);
    if (!client.isBoundBy(table, at) || (owner !== server && link && mayBeGivenUp(link, at))) return undefined;
    client.sendsKeyTo(server);
    const fitting: string[] = [];
    for (const slip of slips) if (table.owners[slip[1]] === server) fitting.push(slip[0]);
    return {
      outcome: !isOpen(link) ? 'unreachable' : owner === server ? 'right' : 'wrong',
      sender,
      kind,
      partition,
      owner: link?.info.server ?? owner,
      slips: fitting,
      hasClientId: client.hasId,
      routes: client.hasId || client.spreads,
      isDoubtful: client.isDoubtful,
    };
  }
}
