import { namesSecret } from '../../engine/secrets/names.ts';
import { catalogue } from '../fields.ts';
import { attributes } from '../values/attributes.ts';
import {
  asTarget,
  asValue,
  bool,
  gated,
  i8,
  i32,
  i64,
  list,
  obj,
  op,
  type Step,
  str,
  struct,
  using,
  uuid,
} from './layout.ts';
import {
  args,
  closesResource,
  entries,
  filter,
  issuedResource,
  knownResource,
  learnCache,
  longResult,
  nodeIds,
  objectResult,
  rememberCache,
  subscription,
  targetCacheId,
  timeout,
  txId,
} from './shared.ts';

const PARAMETER_TYPES_FLAG = 0x02;

const concurrency = i8('concurrency', ['When locks are taken', { names: { 0: 'OPTIMISTIC', 1: 'PESSIMISTIC' } }]);
const isolation = i8('isolation', [
  'Isolation level',
  { names: { 0: 'READ_COMMITTED', 1: 'REPEATABLE_READ', 2: 'SERIALIZABLE' } },
]);

const locking: Step = (r, s) => {
  const [isPessimistic, isRepeatable] = [concurrency(r, s) === 1, isolation(r, s) > 0];
  r.message.note({ locking: !isPessimistic ? 'none' : isRepeatable ? 'all' : 'writes' });
};

const transactionStart = [locking, timeout, str('label', "The transaction's label")];

function transaction(change: 'opens' | 'closes'): Step<number> {
  return using(txId, (id, r) => r.message.note({ [change]: { type: 'transaction', id: `${id}` } }));
}

const commit = using(
  bool('commit', 'Whether to commit, or to roll back'),
  (commits, r) => commits || r.message.note({ rollsBack: true }),
);

const task = [
  nodeIds,
  i8('taskFlags', ['Options of a task', { hex: true, bits: { 1: 'noFailover', 2: 'noResultCache', 4: 'keepBinary' } }]),
  timeout,
  using(asTarget(str('task', "The task's name or class")), (name, { message }) => {
    message.runs = name ?? undefined;
  }),
  asValue(obj('argument', 'An argument')),
];

const serviceName = asTarget(str('service', "The service's name"));
const serviceFlags = i8('serviceFlags', [
  'Options of a service call',
  { hex: true, bits: { 1: 'keepBinary', 2: 'parameterTypes' } },
]);
const method = str('method', 'The method to call');

const typedArguments = list(
  'arguments',
  'Arguments',
  struct(
    'argument',
    'An argument',
    i32('argument.typeId', "The parameter's type"),
    obj('argument.value', "The argument's value"),
  ),
);

const invocation: Step = (r, s) => {
  const flags = serviceFlags(r, s);
  timeout(r, s);
  nodeIds(r, s);
  r.message.value = method(r, s);
  r.message.runs = `${r.message.target}.${r.message.value}`;
  (flags & PARAMETER_TYPES_FLAG ? typedArguments : args)(r, s);
};
const callContextField = catalogue.field('callContext', 'Attributes that go with the call');
const callContext = gated('SERVICE_INVOKE_CALLCTX', (r, s) => attributes(r, s, callContextField, namesSecret));

const descriptor = struct(
  'descriptor',
  'A deployed service',
  str('descriptor.name', 'Its name'),
  str('descriptor.class', 'Its class'),
  i32('descriptor.totalCount', 'Most instances in the cluster'),
  i32('descriptor.maxPerNode', 'Most instances on a node'),
  learnCache(str('descriptor.cacheName', 'The cache that it is placed by')),
  uuid('descriptor.originNodeId', 'The node that deployed it'),
  i8('descriptor.platform', ['Its platform', { names: { 0: 'Java', 1: '.NET' } }]),
);

const streamerFlags = i8('streamerFlags', [
  'Options of a data streamer',
  { hex: true, bits: { 1: 'overwrite', 2: 'skipStore', 4: 'keepBinary', 8: 'flush', 16: 'close' } },
]);
const streamed = using(entries, (_, { message }) => {
  for (const entry of message.facts?.entries ?? []) if (entry.value === null) entry.effect = 'remove';
});
const streamerStart = [
  targetCacheId,
  rememberCache,
  streamerFlags,
  i32('nodeBufferSize', 'Entries buffered for each node; -1 for the default'),
  i32('threadBufferSize', 'Entries buffered by each thread; -1 for the default'),
  filter('receiver', 'Code that the server runs on streamed entries'),
  streamed,
];

const filePart = [
  uuid('uploadNodeId', 'The node that stores an upload'),
  uuid('classPathId', 'The class path that a file belongs to'),
  asTarget(str('file', "An uploaded file's name")),
  i64('fileOffset', 'Where in the file this part goes'),
  i32('partSize', 'Bytes of the part that count'),
  asValue(obj('part', 'A part of a file')),
];

// biome-ignore format: one row for each operation
export const SERVICE_OPERATIONS = [
  op(0, 'RESOURCE_CLOSE', [knownResource], [closesResource]),
  op(1, 'HEARTBEAT', [], [], { session: 'heartbeat' }),
  op(2, 'GET_IDLE_TIMEOUT', [], [longResult], { isHousekeeping: true }),
  op(4000, 'TX_START', transactionStart, [asValue(transaction('opens'))]),
  op(4001, 'TX_END', [transaction('closes'), asValue(commit)], []),
  op(6000, 'COMPUTE_TASK_EXECUTE', task, [subscription]),
  op(6001, 'COMPUTE_TASK_FINISHED', undefined, [objectResult]),
  op(7000, 'SERVICE_INVOKE', [serviceName, invocation, callContext], [objectResult], { varies: true, runsCode: true }),
  op(7001, 'SERVICE_GET_DESCRIPTORS', [], [list('descriptors', 'Deployed services', descriptor)]),
  op(7002, 'SERVICE_GET_DESCRIPTOR', [serviceName], [descriptor]),
  op(7003, 'SERVICE_GET_TOPOLOGY', [serviceName], [asValue(nodeIds)], { isHousekeeping: true }),
  op(8000, 'DATA_STREAMER_START', streamerStart, [issuedResource], { effect: 'write' }),
  op(8001, 'DATA_STREAMER_ADD_DATA', [knownResource, streamerFlags, streamed], [], { effect: 'write' }),
  op(9030, 'FILE_UPLOAD', filePart, []),
];
