import { SettingError } from '../engine/settings.ts';
import { attributesOf } from './ksy.ts';
import type { SpecParser, StructType } from './parser.ts';

const PATHS = ['id', 'op', 'target', 'key', 'value', 'status', 'is-response'] as const;
const LISTS = ['ok', 'miss', 'lookups', 'one-way', 'secrets', 'ports'] as const;
const KEYS: readonly string[] = ['request', 'response', ...PATHS, ...LISTS];

export type Path = readonly string[];

/** What the `-gridtap` section of a description says; docs/specs.md explains each key. */
export interface Binding {
  readonly request: StructType;
  readonly response: StructType;
  /** For each, the paths to try in turn. */
  readonly paths: Readonly<Record<(typeof PATHS)[number], readonly Path[]>>;
  /** Numbers and the names of constants, as text. */
  readonly lists: Readonly<Record<(typeof LISTS)[number], readonly string[]>>;
}

/** Throws a SettingError. */
export function bindingOf(parser: SpecParser): Binding {
  const { spec } = parser.root;
  const section = spec['-gridtap'] ?? spec.meta?.['-gridtap'] ?? {};
  if (typeof section !== 'object' || Array.isArray(section)) refuse('', 'expected a map');
  const given = new Map(Object.entries(section));
  const recognizer = [...given.keys()].find((key) => !KEYS.includes(key));
  if (recognizer !== undefined) refuse(`/${recognizer}`, `unknown key; expected one of ${KEYS.join(', ')}`);
  const listOf = (key: string): string[] => [given.get(key) ?? []].flat().map(String);

  const [request, response] = ['request', 'response'].map((key) => {
    const [name] = listOf(key);
    const type =
      name === undefined ? parser.root : (parser.findType(name) ?? refuse(`/${key}`, `there is no type "${name}"`));
    if (type.spec.params?.length) refuse(`/${key}`, `the type ${type.name} has parameters, which nothing can supply`);
    if (runsToEnd(parser, type, new Set()))
      refuse(
        `/${key}`,
        `the type ${type.name} reads to the end of the stream; name the type of one message, which must tell its own length`,
      );
    return type;
  }) as [StructType, StructType];

  const pathsOf = (key: string): Path[] =>
    listOf(key).map((text) => {
      const path = text.split('.');
      return [request, response].some((type) => leadsSomewhere(parser, type, path))
        ? path
        : refuse(`/${key}`, `no message has a field "${text}"`);
    });
  pathsOf('secrets');
  return {
    request,
    response,
    paths: Object.fromEntries(PATHS.map((key) => [key, pathsOf(key)])) as Record<(typeof PATHS)[number], Path[]>,
    lists: Object.fromEntries(LISTS.map((key) => [key, listOf(key)])) as Record<(typeof LISTS)[number], string[]>,
  };
}

function refuse(where: string, why: string): never {
  throw new SettingError(`/-gridtap${where}: ${why}`);
}

function leadsSomewhere(parser: SpecParser, type: StructType, [first, ...rest]: Path): boolean {
  const found = attributesOf(type.spec).find(({ id }) => id === first);
  if (!found || rest.length === 0) return found !== undefined;
  return parser.typesOf(found.attribute, type).some((inner) => leadsSomewhere(parser, inner, rest));
}

function runsToEnd(parser: SpecParser, type: StructType, seen: Set<StructType>): boolean {
  if (seen.has(type)) return false;
  seen.add(type);
  return (type.spec.seq ?? []).some(
    (attribute) =>
      attribute['size-eos'] ||
      attribute.repeat === 'eos' ||
      (attribute.size === undefined &&
        !('terminator' in attribute) &&
        parser.typesOf(attribute, type).some((inner) => runsToEnd(parser, inner, seen))),
  );
}
