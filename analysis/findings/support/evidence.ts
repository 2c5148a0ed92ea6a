import { hostOf } from '../../../records/connection-info.ts';
import { oneOf } from '../../../records/filter/compose.ts';
import { sharedName } from '../../../records/service-names.ts';
import { type Case, type Ends, type Example, exampleOf, type Note } from '../../case.ts';
import { excerpt } from '../../excerpt.ts';
import { TimeSpan } from './time-span.ts';

const MOST_EXAMPLES = 5;
export const MOST_NAMES = 8;

/** How often something happened, where and when, with the first few cases. */
export class Evidence {
  count = 0;
  readonly span = new TimeSpan();
  readonly examples: Example[] = [];
  readonly servers = new Set<string>();
  readonly clients = new Set<string>();
  /** The service of all cases, if they have just one. */
  clientName: string | undefined;
  readonly targets = new Set<string>();
  readonly connections = new Set<number>();
  /** The connection that is to blame, if it is another than those that suffered. */
  culprit: number | undefined;

  /** `describe` is called only for a case that is kept as an example. */
  add(one: Case<Ends>, describe?: () => Note | string | undefined): this {
    const { at, connection } = one;
    this.clientName = this.count === 0 ? connection.service : sharedName(this.clientName, connection.service);
    this.count++;
    this.span.cover(at, one.kind === 'response' ? one.request?.at : undefined);
    if (this.servers.size < MOST_NAMES && connection.server) this.servers.add(connection.server);
    if (this.clients.size < MOST_NAMES && connection.client) this.clients.add(hostOf(connection.client));
    if (this.targets.size < MOST_NAMES && one.target) this.targets.add(excerpt(one.target));
    if (this.connections.size < MOST_NAMES) this.connections.add(connection.conn);
    if (this.examples.length < MOST_EXAMPLES) this.examples.push(exampleOf(one, describe?.()));
    return this;
  }

  static of(parts: readonly Evidence[]): Evidence {
    const whole = new Evidence();
    for (const { count, span, examples, servers, clients, clientName, targets, connections } of parts) {
      if (count > 0) whole.clientName = whole.count === 0 ? clientName : sharedName(whole.clientName, clientName);
      whole.count += count;
      whole.span.cover(span.start, span.end);
      whole.examples.push(...examples.slice(0, MOST_EXAMPLES - whole.examples.length));
      for (const server of servers) if (whole.servers.size < MOST_NAMES) whole.servers.add(server);
      for (const client of clients) if (whole.clients.size < MOST_NAMES) whole.clients.add(client);
      for (const target of targets) if (whole.targets.size < MOST_NAMES) whole.targets.add(target);
      for (const conn of connections) if (whole.connections.size < MOST_NAMES) whole.connections.add(conn);
    }
    return whole;
  }

  /** For a finding that is about other servers than those of the records that show it. */
  placeAt(servers: readonly string[]): void {
    this.servers.clear();
    for (const server of servers) this.servers.add(server);
  }

  shares(names: 'servers' | 'clients' | 'targets', other: Evidence): boolean {
    return [...this[names]].some((name) => other[names].has(name));
  }

  /** The server or client of all cases, if they have just one. */
  get onlyServer(): string | undefined {
    return this.servers.size === 1 ? [...this.servers][0] : undefined;
  }

  get onlyClient(): string | undefined {
    return this.clients.size === 1 ? [...this.clients][0] : undefined;
  }

  /** That client, for a finding that blames the application rather than its host. */
  get sender(): { readonly client?: string; readonly clientName?: string } {
    return { client: this.onlyClient, clientName: this.clientName };
  }

  /** Filters that show the examples: alone, and with the rest of the first few connections concerned. */
  get recordFilter(): string {
    return oneOf(
      'n',
      this.examples.map(({ record }) => record),
    );
  }

  get connectionFilter(): string {
    return oneOf('conn', [...this.connections]);
  }

  /** `filter`, and with it the examples for which `passes` is false. */
  widened(filter: string, passes: (example: Example) => boolean): string {
    const others = this.examples.filter((example) => !passes(example)).map(({ record }) => record);
    return others.length === 0 ? filter : `${filter} || ${oneOf('n', others)}`;
  }
}
