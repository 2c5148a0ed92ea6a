import { familyOf } from '../../records/service-names.ts';
import { groupBy } from '../numbers.ts';
import type { ClientRow, Tables } from '../report.ts';
import { busiestFirst, Counter, MOST_GROUPS, OTHERS } from './counter.ts';

/** The tables of clients: by host, and by service on each host. */
export class Clients {
  private readonly byHost = new Map<string, Map<string | undefined, Counter>>();
  private size = 0;

  of(host: string, name: string | undefined): Counter {
    const services = this.byHost.get(host) ?? new Map<string | undefined, Counter>();
    const known = services.get(name);
    if (known) return known;
    if (this.size >= MOST_GROUPS && host !== OTHERS) return this.of(OTHERS, undefined);
    const counter = new Counter();
    this.byHost.set(host, services.set(name, counter));
    this.size++;
    return counter;
  }

  hostRows(): Tables['clients'] {
    return [...this.byHost]
      .map(([client, services]) => ({ client, ...Counter.sum([...services.values()]).counts() }))
      .sort(busiestFirst);
  }

  /** Once a family of names has proved countless, its first members join its row too. */
  serviceRows(): ClientRow[] {
    return [...this.byHost]
      .flatMap(([client, services]) => {
        const rowOf = (name: string): string => (services.has(familyOf(name)) ? familyOf(name) : name);
        return [...groupBy([...services], ([name]) => name && rowOf(name))].map(([clientName, some]) => ({
          client,
          clientName,
          ...Counter.sum(some.map(([, counter]) => counter)).counts(),
        }));
      })
      .sort(busiestFirst);
  }
}
