import { BoundedMap } from '../dissectors/engine/bounded-map.ts';

/** In a service's name, it stands for what varies from client to client. */
export const VARIES = '*';

const MOST_HOSTS = 2000;
/** Of one host: names that differ only in their numbers, and names in all. */
const MOST_NUMBERED = 16;
const MOST_NAMES = 64;
/** A UUID, a hash or a time. */
const UNIQUE_ID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|(?<![a-z])(?=[a-f]*\d)[\da-f]{8,}(?![a-z])/gi;

/** What web-1 and web-2 have in common, or the names of one deployment's pods. */
export function familyOf(name: string): string {
  return name.replace(/[a-z\d]+/gi, (word) =>
    /\d/.test(word) ? `${/^([a-z]*)\d+$/i.exec(word)?.[1] ?? ''}${VARIES}` : word,
  );
}

/** The narrowest name that covers both. */
export function sharedName(a: string | undefined, b: string | undefined): string | undefined {
  if (a === b) return a;
  return a !== undefined && b !== undefined && familyOf(a) === familyOf(b) ? familyOf(a) : undefined;
}

/** Gives each client the name under which it is counted: its own, unless such names are generated and countless. */
export class ServiceNames {
  private readonly byHost = new BoundedMap<string | undefined, Map<string, string>>(MOST_HOSTS);

  of(host: string | undefined, clientName: string): string {
    const name = clientName.replace(UNIQUE_ID, VARIES);
    const families = this.byHost.get(host) ?? new Map<string, string>();
    this.byHost.set(host, families);
    if (families.has(name)) return name;
    const family = familyOf(name);
    const relatives = [...families.values()].filter((it) => it === family).length;
    if (relatives >= MOST_NUMBERED) return family;
    if (families.size >= MOST_NAMES) return VARIES;
    families.set(name, family);
    return name;
  }
}
