import { type Call, failed, lookUpNames, type Script, type Sender, type Verb } from '../engine/send.ts';
import { objects } from '../engine/value.ts';
import { join, LE } from '../engine/write.ts';
import { partitionOfData } from './partitions.ts';
import { authentication, data, framed, message, NO_PARTITION } from './write.ts';

const TYPE = { createProxy: 0x000400, distributedObjects: 0x000800, fetchSchema: 0x001400 } as const;
const SERVICE = {
  map: 'hz:impl:mapService',
  queue: 'hz:impl:queueService',
  set: 'hz:impl:setService',
  topic: 'hz:impl:topicService',
} as const;
const THREAD_ID = 1;
const CONFIGURED_TTL = -1;

interface Operation {
  readonly type: number;
  /** After the name. The partition is the key's, or else the name's. */
  readonly takes?: readonly ('key' | 'value')[];
  readonly longs?: (call: Call) => number[];
  /** Clients announce an object to its service, or else the cluster does not list it. */
  readonly creates?: string;
  /** The result that says that nothing was there, or that there was no room. */
  readonly miss?: null | false;
  /** It asks all partitions. */
  readonly isEverywhere?: boolean;
}

const thread = (): number[] => [THREAD_ID];
const threadAndTtl = ({ ttl = CONFIGURED_TTL }: Call): number[] => [THREAD_ID, ttl];
const timeout = ({ wait = 0 }: Call): number[] => [wait];

// biome-ignore format: one row for each operation
const OPERATIONS: Readonly<Record<Exclude<Verb, 'list' | 'size'>, Operation>> = {
  get: { type: 0x010200, takes: ['key'], longs: thread },
  put: { type: 0x010100, takes: ['key', 'value'], longs: threadAndTtl, creates: SERVICE.map },
  remove: { type: 0x010300, takes: ['key'], longs: thread, miss: null },
  offer: { type: 0x030100, takes: ['value'], longs: timeout, creates: SERVICE.queue, miss: false },
  poll: { type: 0x030500, longs: timeout, miss: null },
  'set-add': { type: 0x060400, takes: ['value'], creates: SERVICE.set },
  'set-contains': { type: 0x060200, takes: ['value'], miss: false },
  'set-remove': { type: 0x060500, takes: ['value'], miss: false },
  publish: { type: 0x040100, takes: ['value'], creates: SERVICE.topic },
};

const MAP_SIZE: Operation = { type: 0x012a00, isEverywhere: true };
/** Objects of different kinds may share a name. The first of these is taken. */
const SIZES: readonly (readonly [service: string, Operation])[] = [
  [SERVICE.map, MAP_SIZE],
  [SERVICE.queue, { type: 0x030300 }],
  [SERVICE.set, { type: 0x060100 }],
];

function* script(call: Call): Script {
  const { verb, target } = call;
  const login = yield authentication(call.login, 'gridtap send');
  if (failed(login)) return { answer: login, advice: 'see --cluster, --user and --password' };
  let id = 1;
  const request = (type: number, partition: number, longs: (number | string)[], ...parts: (Buffer | string)[]) =>
    message(type, ++id, join(LE.i32(partition), ...longs.map(LE.i64)), parts.map(framed));

  let operation = MAP_SIZE;
  if (verb === 'list' || verb === 'size') {
    const answer = yield request(TYPE.distributedObjects, NO_PARTITION, []);
    if (verb === 'list' || failed(answer)) return { answer, value: answer.message.value };
    const services = objects(answer.message.value).flatMap((it) => (it.name === target ? [it.serviceName] : []));
    const [, size] = SIZES.find(([service]) => services.includes(service)) ?? [];
    // Asking for its size would create it.
    if (!size) return { answer, value: 0 };
    operation = size;
  } else operation = OPERATIONS[verb];

  const { type, takes = [], longs, creates, miss, isEverywhere } = operation;
  if (creates) {
    const answer = yield request(TYPE.createProxy, NO_PARTITION, [], target, creates);
    if (failed(answer)) return { answer };
  }
  const owner = takes.includes('key') ? call.key : ({ type: 'string', value: target.replace(/^.*?@/s, '') } as const);
  const partition = isEverywhere ? NO_PARTITION : partitionOfData(data(owner), Number(login.fields.partitionCount));
  const answer = yield request(type, partition, longs?.(call) ?? [], target, ...takes.map((name) => data(call[name])));
  yield* lookUpNames(answer, (schemaId) => request(TYPE.fetchSchema, NO_PARTITION, [schemaId]));
  const { value } = answer.message;
  return { answer, value: value ?? undefined, isMiss: miss !== undefined && value === miss };
}

export const sender: Sender = {
  hasTargets: true,
  verbs: {
    get: [],
    put: ['ttl'],
    remove: [],
    list: [],
    size: [],
    offer: ['wait'],
    poll: ['wait'],
    'set-add': [],
    'set-contains': [],
    'set-remove': [],
    publish: [],
  },
  script,
};
