import { COMMON } from '../engine/common.ts';
import { int32BE } from '../engine/cursor.ts';
import { NO_TRAITS, ONE_WAY, type Traits, traitsWith } from '../engine/message.ts';
import type { Reader } from '../engine/reader.ts';
import { asText, isObject } from '../engine/value.ts';
import type { Write } from '../hazelcast/backups.ts';
import { payloadAt } from '../hazelcast/data/data.ts';
import { SERIALIZER } from '../hazelcast/data/fields.ts';
import type { Knowledge } from '../hazelcast/data/knowledge.ts';
import { isRetried } from '../hazelcast/traits.ts';
import { CLUSTER_CLASSES } from './cluster-classes.ts';
import { DATA_CLASSES } from './data-classes.ts';
import { F, FLAG, GREETING, PACKET, PACKET_VERSION, PROBLEM, TYPE, TYPE_NAMES } from './fields.ts';
import { hasGreeting, isLittleEndianAt, NORMAL_RESPONSE } from './framing.ts';
import { dataHeader, either, identity, LAYOUTS, object } from './objects.ts';
import { BACKUP, operationHeader } from './operation.ts';
import { bool, byte, long, opaque, type Part, part, readParts } from './parts.ts';

export interface Context {
  /** For a response: what its operation is. */
  readonly answers?: 'lookup' | 'lock' | 'offer' | 'conditional' | 'put-if-absent';
  /** For a backup's acknowledgement: the write that it confirms. */
  readonly acknowledged?: Write;
}

export const BACKUP_ACK = 'Spi.BackupAckResponse';
const TRAITS: readonly (readonly [RegExp, Traits])[] = [
  [/^Cluster\.HeartbeatOp$/, traitsWith({ oneWay: true, session: 'heartbeat' })],
  [/^Spi\.Backup$/, traitsWith({ oneWay: true, isBackup: true })],
  [/^Map\.GetOperation$/, traitsWith({ lookup: true })],
  [/^Map\.GetEntryViewOperation$/, traitsWith({ lookup: true, effect: 'none' })],
  [
    /^Map\.(?:Put|Set|PutTransient|PutAll)(?:WithExpiry)?Operation$|^Map\.PutAllPartition/,
    traitsWith({ effect: 'write' }),
  ],
  [/^Map\.(?:Remove|Delete)Operation$/, traitsWith({ effect: 'remove' })],
  // Whether these were done is not read from their replies.
  [/^Map\.(?:PutIfAbsent\w*|Replace\w*|RemoveIfSame|Evict)Operation$/, traitsWith({ effect: 'change' })],
  [/^Lock\.LockOperation$/, traitsWith({ blocks: true, lock: 'acquire' })],
  [/^Lock\.UnlockOperation$/, traitsWith({ lock: 'release' })],
  [/\.(?:Cache)?Contains\w*Operation$|\.IsLockedOperation$/, traitsWith({ readsOnly: true })],
  [
    /^Map\.(?:Multiple|PartitionWide)?Entry(?:WithPredicate)?Operation$|\.CacheEntryProcessorOperation$/,
    traitsWith({ runsCode: true, effect: 'change' }),
  ],
  [
    /^Map\.(?:TryPut|TryRemove|AwaitMapFlush)Operation$|\.(?:Retrieve\w*|Get)ResultOperation$/,
    traitsWith({ blocks: true }),
  ],
  [
    /^Queue\.(?:TxnReserve)?PollOperation$|Read(?:One|Many)Operation$|JournalRead/,
    traitsWith({ blocks: true, consumes: true }),
  ],
  [/^Queue\.DrainOperation$/, traitsWith({ consumes: true })],
  [
    /^Queue\.(?:Offer|TxnPeek|TxnReserve\w+)Operation$|JoinSubmittedJob|CallableTask|StartExecution/,
    traitsWith({ blocks: true }),
  ],
  [
    /\.(?:Cache|Collection)?(?:Clear|EvictAll)Operation(?:Factory)?$|\.(?:Cache|DistributedObject)DestroyOperation$/,
    traitsWith({ alters: 'clear' }),
  ],
  [/^Map\.AddIndexOperation(?:Factory)?$|\.(?:AddDynamic|UpdateMap)ConfigOperation$/, traitsWith({ alters: 'schema' })],
  [/\.CommitClusterStateOp$/, traitsWith({ alters: 'state' })],
  [/^(?:Cluster|Partition|Schema|Metrics|Client)\./, traitsWith({ isHousekeeping: true })],
];
const traitsByName = new Map<string, Traits>();

function traitsOf(name: string): Traits {
  const traits = traitsByName.get(name) ?? TRAITS.find(([pattern]) => pattern.test(name))?.[1] ?? NO_TRAITS;
  traitsByName.set(name, traits);
  return traits;
}

const response = [
  part('callId', "The calling member's number for the operation", long, (id, { message }) => {
    message.id = asText(id);
  }),
  part('urgent', 'Whether it goes ahead of others', bool),
];
const result = part('result', 'The result', either, (found, r, size) => {
  r.setValue(found);
  r.message.valueSize = size;
});
const promise = part(
  'backupAcks',
  'Backup acknowledgements that the caller should wait for',
  byte,
  (count, { message }) => {
    if (count !== 0) message.note({ promisesAcks: Number(count) });
  },
);
const cause = part('cause', 'The exception', object, (found, { message }) => {
  const { $type = 'error', detailMessage } = isObject(found) ? found : {};
  message.fail(typeof detailMessage === 'string' ? `${asText($type)}: ${detailMessage}` : asText($type));
  if (isRetried(asText($type))) message.note({ isRetried: true });
});
const timedOut: Part = ({ message }) => {
  message.fail('call timeout: the operation did not start in time, and is tried again');
  message.note({ isRetried: true });
};

const RESPONSES: readonly (readonly [string, readonly Part[]])[] = [
  [NORMAL_RESPONSE, [...response, promise, result]],
  ['Spi.ErrorResponse', [...response, cause]],
  ['Spi.CallTimeoutResponse', [...response, timedOut]],
  [BACKUP_ACK, response],
  ['Spi.Backup', BACKUP],
];
for (const [names, parts] of [...RESPONSES, ...DATA_CLASSES, ...CLUSTER_CLASSES])
  for (const name of names.split(' ')) LAYOUTS.set(name, parts);

export function decode(r: Reader, context: Context, knowledge: Knowledge): void {
  const { message } = r;
  if (r.has(GREETING.length) && hasGreeting(r.buffer, r.base)) r.verbatim(GREETING.length, F.greeting);
  r.open(F.packet);
  const version = r.u8(PACKET.version);
  if (version !== PACKET_VERSION) r.flagLast(COMMON.badValue, `packet version ${version}; members know only 4`, 1);
  const flags = r.u16(PACKET.flags);
  const type = flags & TYPE.mask;
  r.explain(TYPE_NAMES[type] ?? 'unknown');
  const isOperation = type === TYPE.operation && !(flags & (FLAG.response | FLAG.control));
  message.kind =
    type === TYPE.event ? 'event' : type === TYPE.operation && flags & FLAG.response ? 'response' : 'request';
  if (!isOperation && message.kind !== 'response') message.traits = ONE_WAY;
  const partition = r.i32(PACKET.partitionId);
  if (isOperation && partition >= 0) message.partition = partition;
  r.messageLength(PACKET.size, r.offset + 4);
  r.close();

  const hasClass =
    type !== TYPE.jet && r.has(8) && int32BE(r.buffer, r.base + r.offset + 4) === SERIALIZER.dataSerializable;
  if (!hasClass) {
    message.op = `${TYPE_NAMES[type] ?? 'Unknown'}.Packet`;
    opaque(r, payloadAt(r.offset, knowledge), false);
    return;
  }
  const p = dataHeader(r, knowledge);
  if (r.has(17) && !r.tentative) knowledge.littleEndian = isLittleEndianAt(r.buffer, r.base + r.offset);
  r.littleEndian = knowledge.littleEndian;
  if (r.littleEndian) r.derived(F.byteOrder, 'little-endian');
  const start = r.offset;
  const { name, factoryId, classId } = identity(r);
  message.op = r.derived(
    F.class,
    name ?? (factoryId === undefined ? 'Unidentified' : `Factory${factoryId}.Class${classId}`),
  );
  if (name === undefined)
    r.flagLast(PROBLEM.unknownClass, `the class ${message.op} is not one of Hazelcast's own`, r.offset - start);

  if (isOperation) {
    operationHeader(r, p, {});
    const traits = name === undefined ? NO_TRAITS : traitsOf(name);
    message.traits = message.id === '0' && !traits.oneWay ? ONE_WAY : traits;
  } else if (name === BACKUP_ACK) message.kind = 'event';
  else if (message.kind === 'response') message.status = 'ok';
  readParts(r, p, LAYOUTS.get(name ?? '') ?? [], {});
  opaque(r, p, false);
  if (message.kind !== 'request') conclude(r, context);
  // What is done on every partition comes in a wrapper, which has taken the name of its content by now.
  else if (message.op !== name && traitsOf(message.op).alters && !message.traits.oneWay)
    message.traits = traitsOf(message.op);
}

function conclude(r: Reader, { answers, acknowledged }: Context): void {
  const { message } = r;
  if (answers === 'lock' && message.value === false) message.note({ lockRefused: true });
  if (answers === 'offer' && message.value === false) message.note({ declined: 'full' });
  if (
    answers === 'conditional'
      ? message.value === false
      : answers === 'put-if-absent' && (message.value ?? null) !== null
  )
    message.note({ declined: 'condition' });
  if (answers === 'lookup' && message.value === null) Object.assign(message, { status: 'miss', value: undefined });
  if (!acknowledged) return;
  const { target, key, keyType, n, op } = acknowledged;
  Object.assign(message, { target, key, keyType }).note({ acknowledges: acknowledged });
  r.derived(F.acknowledges, n);
  r.explain(op);
}
