import { plainFields } from '../../dissectors/engine/tree.ts';
import type { Value } from '../../dissectors/engine/value.ts';
import { hostOf, portOf } from '../connection-info.ts';
import type { TrafficRecord } from '../record.ts';
import { isoTime, secondsSince } from '../text/time.ts';

/** How literals are read for a name: as one of a few words, as a quantity, or as whatever they look like. */
export type Domain = 'any' | 'number' | 'duration' | 'seconds' | 'time' | 'port' | AddressDomain | readonly string[];
export type AddressDomain = 'address' | 'ipv4' | 'ipv6';

/** The parts of a record that a name can read. `sender` is the connection and the direction. */
// biome-ignore format: a list of words
export type Part = 'n' | 'seconds' | 'nanos' | 'digits' | 'packet' | 'sender' | 'kind' | 'op' | 'code' | 'id' | 'size' | 'request' | 'latencyUs' | 'waitedUs'
  | 'target' | 'key' | 'keyType' | 'value' | 'valueType' | 'status' | 'error' | 'statement' | 'partition' | 'dialect' | 'diagnostics' | 'items' | 'effect';

export interface Member {
  /** All that `get` reads, apart from the tree. */
  readonly reads: readonly Part[];
  readonly description: string;
  readonly domain: Domain;
  /** `get` returns an array with one item for each occurrence. */
  readonly repeats?: boolean;
  /** A dotted path may follow the name, and leads into the value. */
  readonly nested?: boolean;
  get(record: TrafficRecord): Value | undefined;
  /** For keys and values: the type of each occurrence, where it is known. */
  typesOf?(record: TrafficRecord): readonly (Value | undefined)[];
}

function member(
  reads: Part[],
  description: string,
  domain: Domain,
  get: Member['get'],
  more?: Partial<Member>,
): Member {
  return { reads, description, domain, get, ...more };
}

const ofDiagnostics = (part: 'code' | 'severity' | 'category' | 'text', description: string, domain: Domain): Member =>
  member(['diagnostics'], description, domain, (r) => r.diagnostics.map((diagnostic) => diagnostic[part]), {
    repeats: true,
  });

const time = member(['seconds', 'nanos', 'digits'], "Time of the message's last byte, in UTC", 'time', (r) =>
  isoTime(r.at),
);
const packet = member(['packet'], 'Number of the packet with that byte', 'number', (r) => r.at.packet || undefined);

const ENDS = {
  both: ['either end', (r: TrafficRecord) => [r.src, r.dst]],
  src: ['the sender', (r: TrafficRecord) => [r.src]],
  dst: ['the receiver', (r: TrafficRecord) => [r.dst]],
} as const;

function hosts(family: 'ipv4' | 'ipv6', [whose, ends]: (typeof ENDS)[keyof typeof ENDS]): Member {
  const isOfFamily = (end: string | undefined): end is string => end?.startsWith('[') === (family === 'ipv6');
  const get = (r: TrafficRecord): string[] => ends(r).filter(isOfFamily).map(hostOf);
  return member(['sender'], `IP${family.slice(2)} address of ${whose}`, family, get, { repeats: true });
}

function ports([whose, ends]: (typeof ENDS)[keyof typeof ENDS]): Member {
  const get = (r: TrafficRecord): number[] => ends(r).flatMap((end) => (end ? portOf(end) : []));
  return member(['sender'], `TCP port of ${whose}`, 'port', get, { repeats: true });
}

/** Of each item of a bulk message that has this part, or else of the message's `single` one: that part, or what is `wanted` of it. */
function each(
  record: TrafficRecord,
  part: 'key' | 'keyType' | 'value',
  single: Value | undefined,
  wanted: typeof part | 'valueType' = part,
): Value[] {
  const found: Value[] = [];
  for (const item of record.items ?? []) if (item[part] !== undefined) found.push(item[wanted] ?? null);
  return found.length > 0 || single === undefined ? found : [single];
}

/** The names that every record has, whatever its protocol. */
export const MEMBERS: ReadonlyMap<string, Member> = new Map(
  Object.entries({
    n: member(['n'], 'Record number, before filtering', 'number', (r) => r.n),
    time,
    packet,
    conn: member(['sender'], 'Connection number', 'number', (r) => r.connection.conn),
    src: member(['sender'], "Sender's address and port", 'address', (r) => r.src),
    dst: member(['sender'], "Receiver's address and port", 'address', (r) => r.dst),
    client: member(['sender'], "Client's address and port, in either direction", 'address', (r) => r.connection.client),
    clientName: member(['sender'], 'Name that the client gave in its login', 'any', (r) => r.connection.clientName),
    server: member(['sender'], "Server's address and port, in either direction", 'address', (r) => r.connection.server),
    protocol: member(['sender'], "Protocol's name", 'any', (r) => r.protocol),
    dialect: member(['dialect'], 'Set for layouts that only a document describes', 'any', (r) => r.message.dialect),
    kind: member(['kind'], 'What the record is', ['request', 'response', 'event', 'notice', 'part'], (r) => r.kind),
    op: member(['op'], "Operation's name", 'any', (r) => r.op),
    code: member(['code'], "Operation's number", 'number', (r) => r.code),
    id: member(['id'], 'Id that pairs messages', 'any', (r) => r.id),
    size: member(['size'], 'Bytes on the wire; takes units', 'number', (r) => r.size),
    target: member(['target'], 'Cache, map, queue or namespace', 'any', (r) => r.target),
    key: member(['key'], "Message's single key; key.NAME is a member of it", 'any', (r) => r.key, {
      nested: true,
      typesOf: (r) => [r.keyType],
    }),
    keys: member(
      ['items', 'key'],
      'Each key, those of a bulk operation too; keys.NAME is a member of one',
      'any',
      (r) => each(r, 'key', r.key),
      { repeats: true, nested: true, typesOf: (r) => each(r, 'key', r.keyType, 'keyType') },
    ),
    values: member(
      ['items', 'value'],
      'Each value, those of a bulk operation too; values.NAME is a member of one',
      'any',
      (r) => each(r, 'value', r.items ? undefined : r.message.value),
      { repeats: true, nested: true, typesOf: (r) => each(r, 'value', r.valueType, 'valueType') },
    ),
    value: member(['value'], "Message's single value; value.NAME is a member of it", 'any', (r) => r.message.value, {
      nested: true,
      typesOf: (r) => [r.valueType],
    }),
    keyType: member(
      ['keyType'],
      "Type of the message's single key: int, long, string, a class name and so on",
      'any',
      (r) => r.keyType,
    ),
    keyTypes: member(
      ['items', 'keyType'],
      'Type of each key, those of a bulk operation too',
      'any',
      (r) => each(r, 'keyType', r.keyType),
      { repeats: true },
    ),
    valueType: member(['valueType'], "Type of the message's value", 'any', (r) => r.valueType),
    partition: member(['partition'], "Hazelcast's partition or Juno's shard", 'number', (r) => r.message.partition),
    status: member(['status'], "Response's outcome", ['ok', 'miss', 'error'], (r) => r.message.status),
    error: member(['error'], "Server's error text, or the status's name", 'any', (r) => r.message.error),
    statement: member(
      ['statement'],
      'SQL or predicate, with ? for its literals; replies and pages have it too',
      'any',
      (r) => r.statement,
    ),
    request: member(['request'], "Record number of a reply's request", 'number', (r) => r.request?.n),
    latency: member(['waitedUs'], 'How long a reply took, in microseconds; takes units', 'duration', (r) => r.waitedUs),
    latencyUs: member(
      ['latencyUs'],
      "The same, and for an event its subscription's age",
      'duration',
      (r) => r.latencyUs,
    ),
    diagnostics: member(
      ['diagnostics'],
      "Each diagnostic's code, severity, category and text",
      'any',
      (r) => r.diagnostics.map(({ code, severity, category, text }) => [code, severity, category, text]),
      { repeats: true },
    ),
    'diagnostics.code': ofDiagnostics('code', "Each diagnostic's code", 'any'),
    'diagnostics.severity': ofDiagnostics('severity', "Each diagnostic's severity", ['info', 'warning', 'error']),
    'diagnostics.category': ofDiagnostics('category', "Each diagnostic's category", [
      'not-captured',
      'not-understood',
      'malformed',
      'behaviour',
    ]),
    'diagnostics.text': ofDiagnostics('text', "Each diagnostic's text", 'any'),
    fields: member(
      [],
      'Whole message as nested values; fields.NAME is a member of it',
      'any',
      (r) => r.encoded && plainFields(r.tree()),
      { nested: true },
    ),
    'ip.addr': hosts('ipv4', ENDS.both),
    'ip.src': hosts('ipv4', ENDS.src),
    'ip.dst': hosts('ipv4', ENDS.dst),
    'ipv6.addr': hosts('ipv6', ENDS.both),
    'ipv6.src': hosts('ipv6', ENDS.src),
    'ipv6.dst': hosts('ipv6', ENDS.dst),
    'tcp.port': ports(ENDS.both),
    'tcp.srcport': ports(ENDS.src),
    'tcp.dstport': ports(ENDS.dst),
    'frame.number': packet,
    'frame.time': time,
    'frame.time_relative': member(
      ['sender', 'seconds', 'nanos'],
      "Seconds since the capture's first packet; takes units",
      'seconds',
      (r) => secondsSince(r.connection.captureStart, r.at),
    ),
  }),
);
