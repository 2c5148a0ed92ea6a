import { microsBetween, type Timestamp } from '../../capture/stream.ts';
import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import type { Software } from '../../dissectors/engine/message.ts';
import type { Placement } from '../../dissectors/engine/routing.ts';
import { hostOf } from '../../records/connection-info.ts';
import type { TrafficRecord } from '../../records/record.ts';
import type { ConnectionLog } from '../connection-log.ts';
import { type Episode, episodeOf } from '../episode.ts';
import { connectionState } from './support/connection-state.ts';
import { Evidence } from './support/evidence.ts';
import { type RoutingClient, RoutingClients } from './support/routing-clients.ts';
import type { Rule } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';

const FEWEST_MISROUTED = 5;
const FEWEST_UNROUTED = 100;
const LEAST_SHARE = 0.1;
/** Where connections may be several clients', a slip counts once chance would hardly fit it so often. */
const FEWEST_TO_PROVE_SLIP = 10;
/** After so many requests without a mistake, a connection is sampled until it makes one. */
const TRUSTED_AFTER = 500;
/** A prime, so that it keeps step with no loop of the application. */
const SAMPLE_EVERY = 61;
const MOST_KINDS = 32;

export interface WrongServer {
  readonly code: 'wrong-server';
  readonly software: Software | undefined;
  /** The requests among which the evidence's were found, and their kinds of key if other kinds went right. */
  readonly checked: number;
  readonly kinds: readonly string[];
  readonly slip: string | undefined;
  /** False if the client had no connection to the owner, or used only one. */
  readonly routes: boolean;
  /** The protocol has no client id, so a host's connections were taken for one client's. */
  readonly isClientAssumed: boolean;
}

/** The requests for one kind of key whose owner the client was connected to. */
class Tally {
  checked = 0;
  readonly wrong = new Evidence();
  /** The slips that foretell the server of every request so far. */
  slips: string[] | undefined;
  isDoubtful = false;

  get slip(): string | undefined {
    return this.slips?.[0];
  }

  get isFaulty(): boolean {
    const { count } = this.wrong;
    if (this.slip !== undefined) return count >= (this.isDoubtful ? FEWEST_TO_PROVE_SLIP : FEWEST_MISROUTED);
    return !this.isDoubtful && count >= FEWEST_MISROUTED && count >= LEAST_SHARE * this.checked;
  }
}

/** All instances of one program on one host. */
class Sender {
  software: Software | undefined;
  hasId = false;
  latest: Timestamp | undefined;
  checked = 0;
  readonly tallies = new BoundedMap<string, Tally>(MOST_KINDS);
  readonly unreachable = new Evidence();
  /** One of its instances has sent keys to more than one server. */
  spreads = false;
}

interface Link {
  client?: RoutingClient;
  server?: string;
  sender?: string;
  sinceMistake: number;
}

export function wrongServer(traffic: TrafficState): Rule<WrongServer> {
  const clients = new RoutingClients();
  const linkOf = connectionState((): Link => ({ sinceMistake: 0 }));
  const firstServers = new WeakMap<RoutingClient, string>();
  const senders = traffic.groups(() => new Sender());

  function judge(record: TrafficRecord, log: ConnectionLog, link: Link, placement: Placement): void {
    const { client, server = '' } = link;
    const { table, partition, kind, slips = [] } = placement;
    const owner = table.owners[partition];
    if (!client || owner === undefined || (table.readsFromBackups && record.traits.readsOnly)) return;
    if (!client.isBoundBy(table, record.at)) return;
    if (owner !== server && client.mayHaveGivenUp(owner, record.at)) return;
    const sender = senders.of(link.sender);
    sender.software = log.software;
    sender.hasId = client.hasId;
    sender.latest = record.at;
    sender.checked++;
    if (!firstServers.has(client)) firstServers.set(client, server);
    sender.spreads ||= firstServers.get(client) !== server;
    const note = (): string => `partition ${partition} belongs to ${owner}, not ${server}`;
    if (!client.reaches(owner)) {
      if (client.hasId) sender.unreachable.add(record, note);
      return;
    }
    const tally = sender.tallies.get(kind) ?? new Tally();
    if (tally.checked++ === 0) sender.tallies.set(kind, tally);
    const fitting = slips.filter(([, other]) => table.owners[other] === server).map(([text]) => text);
    tally.slips = tally.slips?.filter((slip) => fitting.includes(slip)) ?? fitting;
    if (owner === server) return;
    tally.isDoubtful ||= client.isDoubtful;
    tally.wrong.add(record, note);
    link.sinceMistake = 0;
  }

  function episodesOf({ software, hasId, checked, tallies, unreachable, spreads }: Sender): Episode<WrongServer>[] {
    const common = { code: 'wrong-server', software, isClientAssumed: !hasId } as const;
    const faulty = [...tallies].filter(([, tally]) => tally.isFaulty);
    if (faulty.length === 0) {
      if (unreachable.count < Math.max(FEWEST_UNROUTED, LEAST_SHARE * checked)) return [];
      const figures = { ...common, checked, kinds: [], slip: undefined, routes: false };
      return episodeOf(unreachable, 'info', unreachable.sender, figures, unreachable.recordFilter);
    }
    const wrong = Evidence.of(faulty.map(([, tally]) => tally.wrong));
    const slips = new Set(faulty.map(([, { slip }]) => slip));
    const figures = {
      ...common,
      checked: faulty.reduce((sum, [, tally]) => sum + tally.checked, 0),
      kinds: faulty.length < tallies.size ? faulty.map(([kind]) => kind) : [],
      slip: slips.size === 1 ? [...slips][0] : undefined,
      routes: hasId || spreads,
    };
    return episodeOf(wrong, figures.routes ? 'warning' : 'info', wrong.sender, figures, wrong.recordFilter);
  }

  return {
    codes: ['wrong-server'],
    seesFilteredOut: true,
    facts(record, log) {
      const { serverId, partitionTables, tableVersion } = record.message.facts ?? {};
      if (serverId === undefined && partitionTables === undefined && tableVersion === undefined) return;
      const link = linkOf(log);
      if (serverId !== undefined && record.message.status === 'ok') {
        const { info, software } = log;
        link.client = clients.join(record, log, serverId);
        link.server = serverId;
        link.sender = `${record.protocol} ${hostOf(info.client ?? '')} ${info.service} ${software?.version}`;
      }
      if (tableVersion !== undefined) link.client?.hearOf(tableVersion);
      for (const table of partitionTables ?? []) link.client?.receive(table, log, record.at);
    },
    request(record, log, selected) {
      const { message, encoded } = record;
      if (message.key === undefined && message.partition === undefined) return;
      const link = linkOf(log);
      if (!link.client?.tables.size || !selected || !encoded) return;
      if (++link.sinceMistake > TRUSTED_AFTER && link.sinceMistake % SAMPLE_EVERY !== 0) return;
      if (message.facts?.transaction !== undefined) return;
      if (message.diagnostics?.some(({ severity }) => severity !== 'info')) return;
      const { decoder, frame } = encoded;
      const isWhole = frame.end - frame.start === frame.size;
      const placement = isWhole ? decoder.dissector.place?.(message, link.client.tables, frame) : undefined;
      if (placement) judge(record, log, link, placement);
    },
    forget(before) {
      senders.drop(({ latest }) => latest === undefined || microsBetween(latest, before) > 0);
    },
    conclude: () => senders.by(({ checked }) => checked).flatMap(([sender]) => episodesOf(sender)),
  };
}
