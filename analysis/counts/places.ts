import { excerpt } from '../excerpt.ts';
import { Counter, Counters } from './counter.ts';

const MOST_SHARED = 256;

/** A server and a client's host. Either may be unknown. */
export interface Route {
  readonly server: string | undefined;
  readonly client: string | undefined;
  readonly byTarget: Map<string | undefined, readonly Counter[]>;
}

/** The tables of servers, clients and targets. To count a record once instead of three times, they share counters. */
export class Places {
  readonly servers = new Counters();
  readonly clients = new Counters();
  readonly targets = new Counters();
  private readonly routes = new Map<string, Route>();
  private shared = 0;

  routeOf(server?: string, client?: string): Route {
    const name = `${server} ${client}`;
    const route = this.routes.get(name) ?? { server, client, byTarget: new Map() };
    if (this.routes.size < MOST_SHARED) this.routes.set(name, route);
    return route;
  }

  countersOf(route: Route, target: string | undefined): readonly Counter[] {
    const name = target && excerpt(target);
    return route.byTarget.get(name) ?? this.make(route, name);
  }

  private make({ server, client, byTarget }: Route, target: string | undefined): readonly Counter[] {
    const rows: [Counters, string][] = [];
    if (server !== undefined) rows.push([this.servers, server]);
    if (client !== undefined) rows.push([this.clients, client]);
    if (target !== undefined) rows.push([this.targets, target]);
    if (this.shared >= MOST_SHARED) return rows.map(([table, name]) => table.of(name));
    this.shared++;
    const counter = new Counter();
    for (const [table, name] of rows) table.include(name, counter);
    byTarget.set(target, [counter]);
    return [counter];
  }
}
