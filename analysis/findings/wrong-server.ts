import { microsBetween, type Timestamp } from '../../capture/stream.ts';
import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import { COMMON } from '../../dissectors/engine/common.ts';
import type { Software } from '../../dissectors/engine/message.ts';
import { allOf, clientFilter, equals, oneOf } from '../../records/filter/compose.ts';
import { quote } from '../../records/filter/tokens.ts';
import { misroutedHeading } from '../../records/routing/check.ts';
import { LEAST_SHARE, MOST_KINDS, RoutingTally } from '../../records/routing/tally.ts';
import { type Episode, episodeOf } from '../episode.ts';
import { Evidence, MOST_NAMES } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';

const FEWEST_UNROUTED = 100;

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

/** It counts only the requests that pass the filter. */
class Tally extends RoutingTally {
  readonly wrong = new Evidence();
}

/** All instances of one program on one host. */
class Sender {
  software: Software | undefined;
  hasId = false;
  latest: Timestamp | undefined;
  checked = 0;
  readonly tallies = new BoundedMap<string, Tally>(MOST_KINDS);
  readonly unreachable = new Evidence();
  routes = false;
}

/** Selects the requests of `wrong`. `kinds` is empty unless strays of other kinds must be kept out. */
function filterOf(wrong: Evidence, kinds: readonly string[]): string {
  const ofKinds = kinds.map((kind) => `diagnostics.text contains ${quote(misroutedHeading(kind))}`);
  return allOf(
    wrong.connections.size < MOST_NAMES ? oneOf('conn', [...wrong.connections]) : clientFilter(wrong.sender),
    equals('diagnostics.code', COMMON.wrongServer.code),
    ofKinds.length > 0 && `(${ofKinds.join(' || ')})`,
  );
}

export function wrongServer(traffic: TrafficState): Rule<WrongServer> {
  const senders = traffic.groups(() => new Sender());

  function episodesOf({ software, hasId, checked, tallies, unreachable, routes }: Sender): Episode<WrongServer>[] {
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
      routes,
    };
    const hasStrays = [...tallies].some(([, tally]) => !tally.isFaulty && tally.wrong.count > 0);
    const filter = filterOf(wrong, hasStrays ? figures.kinds : []);
    return episodeOf(wrong, routes ? 'warning' : 'info', wrong.sender, figures, filter);
  }

  return {
    codes: ['wrong-server'],
    request(record, { software }) {
      const { routing } = record;
      if (routing === undefined) return;
      const { outcome, kind, partition, owner, hasClientId } = routing;
      const sender = senders.of(routing.sender);
      sender.software = software;
      sender.hasId = hasClientId;
      sender.latest = record.at;
      sender.checked++;
      sender.routes ||= routing.routes;
      const note = (): string => `partition ${partition} belongs to ${owner}`;
      if (outcome === 'unreachable') {
        if (hasClientId) sender.unreachable.add(record, note);
        return;
      }
      const tally = sender.tallies.get(kind) ?? new Tally();
      if (tally.checked === 0) sender.tallies.set(kind, tally);
      tally.add(routing);
      if (outcome === 'wrong') tally.wrong.add(record, note);
    },
    forget(before) {
      senders.drop(({ latest }) => latest === undefined || microsBetween(latest, before) > 0);
    },
    conclude: () => senders.by(({ checked }) => checked).flatMap(([sender]) => episodesOf(sender)),
  };
}
