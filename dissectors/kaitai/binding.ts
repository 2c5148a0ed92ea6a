import { SettingError } from '../engine/settings.ts';
import type { SpecParser, StructType } from './parser.ts';
import { type End, follow, isNumber, type Path, whyNoValue } from './paths.ts';

const PATHS = ['id', 'op', 'target', 'key', 'value', 'status', 'is-response'] as const;
const LISTS = ['ok', 'miss', 'lookups', 'one-way', 'events', 'partial', 'secrets', 'ports'] as const;
/** The lists that name values of a field, and the key that gives that field. */
const NAMED_BY = { ok: 'status', miss: 'status', lookups: 'op', 'one-way': 'op', events: 'op', partial: 'op' } as const;
const KEYS: readonly string[] = ['request', 'response', ...PATHS, ...LISTS];

/** What the `-gridtap` section of a description says; docs/specs.md explains each key. */
export interface Binding {
  readonly request: StructType;
  readonly response: StructType;
  /** For each key, the paths to try in turn. */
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
  const unknown = [...given.keys()].find((key) => !KEYS.includes(key));
  if (unknown !== undefined) refuse(`/${unknown}`, `unknown key; expected one of ${KEYS.join(', ')}`);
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

  const endsOf = (key: string, path: Path): End[] =>
    (key === 'status' ? [response] : [request, response]).flatMap((type) => follow(parser, type, path));
  const pathsOf = (key: string): Path[] =>
    listOf(key).map((text) => {
      const path = text.split('.');
      const ends = endsOf(key, path);
      if (ends.length === 0) refuse(`/${key}`, `no ${key === 'status' ? 'response' : 'message'} has a field "${text}"`);
      const faults = ends.map((end) => whyNoValue(parser, end));
      // A secret is masked wherever it lies, and with all that it holds.
      if (key !== 'secrets' && faults.every(Boolean)) refuse(`/${key}`, `"${text}" gives no value: ${faults[0]}`);
      return path;
    });
  pathsOf('secrets');

  for (const [key, source] of Object.entries(NAMED_BY)) {
    const ends = pathsOf(source).flatMap((path) => endsOf(source, path));
    const constants = [...new Set(ends.flatMap(({ attribute, owner }) => parser.constantsOf(attribute, owner)))];
    for (const name of listOf(key)) {
      if (ends.length === 0) refuse(`/${key}`, `it needs the key ${source}, to say which field holds "${name}"`);
      if (/^-?\d+$/.test(name) || constants.includes(name) || !ends.every(isNumber)) continue;
      refuse(`/${key}`, `${source} is never "${name}"; expected ${['a number', ...constants].join(', ')}`);
    }
  }
  const badPort = listOf('ports').find((port) => !/^[1-9]\d*$/.test(port) || Number(port) > 65_535);
  if (badPort !== undefined) refuse('/ports', `"${badPort}" is not a port`);
  const both = listOf('events').find((name) => listOf('partial').includes(name));
  if (both !== undefined) refuse('/partial', `"${both}" is among the events, which answer no request`);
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
