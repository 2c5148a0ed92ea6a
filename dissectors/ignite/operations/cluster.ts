import type { Member } from '../../engine/message.ts';
import type { Reader } from '../../engine/reader.ts';
import { MOST_PARTITIONS, type PartitionTable } from '../../engine/routing.ts';
import { addressText } from '../../engine/text.ts';
import { catalogue, HEADER, PROBLEM } from '../fields.ts';
import {
  asTarget,
  asValue,
  bool,
  gated,
  i8,
  i16,
  i32,
  i64,
  list,
  obj,
  op,
  type Step,
  seq,
  str,
  struct,
  using,
  uuid,
  when,
} from './layout.ts';
import { boolResult, cacheName, H_WITHOUT_TX, nodeId, nodeIds, otherCacheId } from './shared.ts';

const REMEDY = 'setPartitionAwarenessEnabled(false) and setClusterDiscoveryEnabled(false) in Java';

const topologyVersion: Step = (r) => r.i64(HEADER.topologyVersion);
const state = asValue(
  i8('clusterState', ['State of the cluster', { names: { 0: 'INACTIVE', 1: 'ACTIVE', 2: 'ACTIVE_READ_ONLY' } }]),
);
const dataCenter = str('dataCenterId', 'A data centre');
const taggedNodeId = uuid('nodeId', 'Id of a node');
const partitions = list('partitions', 'Partitions', i32('partition', 'A partition; -1 for all'));
const port = i32('port', "A node's client port");
const hosts = list('addresses', "A node's addresses", str('address', 'An address or host name'));

const endpoint: Step<string[]> = (r, s) => {
  const number = port(r, s);
  const addresses = hosts(r, s).map((host) => addressText(`${host}`, number));
  const known = r.message.facts?.advertises?.addresses ?? [];
  if (known.length < 64) r.message.note({ advertises: { addresses: [...known, ...addresses], remedy: REMEDY } });
  return addresses;
};

/** A topology's major and minor version, as one number that grows. */
export const affinityVersion = (r: Reader): number =>
  Number(r.i64(HEADER.topologyVersion)) * 2 ** 24 + r.i32(HEADER.minorTopologyVersion);

/** Like `struct`, for two parts that are both wanted. */
function pair<A, B>(path: string, description: string, first: Step<A>, second: Step<B>): Step<readonly [A, B]> {
  const field = catalogue.field(path, description);
  return (r, s) => {
    r.open(field);
    const found = [first(r, s), second(r, s)] as const;
    r.close();
    return found;
  };
}

const affinityKey = pair(
  'affinityKey',
  'The affinity field of a key type',
  i32('affinityKey.typeId', 'The key type'),
  i32('affinityKey.fieldId', 'The field'),
);
const cacheAffinity = pair(
  'cache',
  'A cache with its affinity fields',
  otherCacheId,
  list('affinityKeys', 'Affinity fields of key types', affinityKey),
);
const owner = pair('owner', 'A node with its partitions', taggedNodeId, partitions);

const ownerList = list('owners', 'Nodes with their primary partitions', owner);
const owners: Step<(string | undefined)[]> = (r, s) => {
  const partitionOwners: (string | undefined)[] = [];
  for (const [id, owned] of ownerList(r, s))
    for (const partition of owned)
      if (partition >= 0 && partition < MOST_PARTITIONS) partitionOwners[partition] = id ?? undefined;
  // Most clusters have one partition map for all caches, so the first stands for the cluster.
  if (!r.message.facts?.partitionOwners) r.message.note({ partitionOwners });
  return partitionOwners;
};
const cacheIds = list('cacheIds', 'Ids of caches', otherCacheId);
const caches = list('caches', 'Caches that share a partition map', cacheAffinity);
const nearOwners = list('dataCenterOwners', "Nodes in the client's data centre with their partitions", owner);
const isDefaultMapping = bool('defaultMapping', 'Whether the default affinity function is used');
const isApplicable = bool('applicable', 'Whether a client can compute partitions itself');
const groupField = catalogue.field('group', 'Caches with the same partition map');

type Mapping = Omit<PartitionTable, 'version'>;

const mapping: Step<Mapping[]> = (r, s) => {
  const [sharing, primaries] = [caches(r, s), owners(r, s)];
  const readsFromBackups = s.has('DC_AWARE') && nearOwners(r, s).length > 0;
  const isDefault = !s.has('ALL_AFFINITY_MAPPINGS') || isDefaultMapping(r, s);
  return sharing.map(([id, affinityFields]) => ({
    id,
    owners: isDefault ? primaries : [],
    affinityFields,
    readsFromBackups,
  }));
};
const groups = list('groups', 'Partition maps', (r, s): Mapping[] => {
  r.open(groupField);
  const found = isApplicable(r, s) ? mapping(r, s) : cacheIds(r, s).map((id) => ({ id, owners: [] }));
  r.close();
  return found;
});
const partitionsRequest = [
  gated('ALL_AFFINITY_MAPPINGS', bool('customMappings', 'Whether custom affinity is wanted too')),
  gated('DC_AWARE', dataCenter),
  cacheIds,
];
const partitionsReply: Step[] = [
  (r, s) => {
    const version = affinityVersion(r);
    r.message.note({ partitionTables: groups(r, s).flatMap((all) => all.map((one) => ({ ...one, version }))) });
  },
];

const attribute = seq(str('attribute.name', "An attribute's name"), obj('attribute.value', "An attribute's value"));
const NODE_FILTERS: Readonly<Record<number, Step>> = {
  1: attribute,
  2: bool('servers', 'Whether servers are wanted, or clients'),
};
const nodeFilter = struct(
  'nodeFilter',
  'A condition on nodes',
  using(
    i16('nodeFilter.kind', ['Kind of condition', { names: { 1: 'attribute', 2: 'server or client' } }]),
    (kind, r, s) =>
      (
        NODE_FILTERS[kind] ??
        r.failLast(PROBLEM.unknownType, `filter kind ${kind} is not known, so the rest is not read`, 2)
      )(r, s),
  ),
);

const ATTRIBUTES = "A node's attributes, with its environment variables; a secret";
const attributeList = list('node.attributes', ATTRIBUTES, struct('attribute', 'An attribute', attribute));
const attributesField = catalogue.field('node.attributes', ATTRIBUTES);
const attributes: Step = (r, s) => r.secret(attributesField, () => attributeList(r, s).length);

const node = struct(
  'node',
  'A node of the cluster',
  taggedNodeId,
  attributes,
  obj('node.addresses', 'Its addresses'),
  obj('node.hostNames', 'Its host names'),
  i64('node.order', 'Its place in the order of joining'),
  bool('node.local', 'Whether it is the node that answers'),
  bool('node.daemon', 'Whether it is a daemon node'),
  bool('node.client', 'Whether it is a client node'),
  obj('node.consistentId', 'Its id across restarts'),
  i8('node.versionMajor', 'Major number of its release'),
  i8('node.versionMinor', 'Minor number of its release'),
  i8('node.versionPatch', 'Maintenance number of its release'),
  str('node.stage', 'Stage of its release'),
  i64('node.revisionTime', 'When its release was built, in Unix seconds'),
  obj('node.revisionHash', 'Source revision of its release'),
);

const endpointField = catalogue.field('endpoint', 'A node with its addresses');
const addedNodes = list('addedNodes', 'Nodes that have joined', (r, s): Member => {
  r.open(endpointField);
  const member = { id: nodeId(r, s), addresses: endpoint(r, s) };
  r.close();
  return member;
});
const removedNodes = list('removedNodes', 'Nodes that have left', nodeId);
const endpoints: Step[] = [
  topologyVersion,
  (r, s) => {
    const membership = { members: addedNodes(r, s), left: removedNodes(r, s) };
    r.message.note({ membership });
  },
];
const nodePartitions = list(
  'endpoints',
  'Nodes with their partitions',
  struct('endpoint', 'A node with its addresses', endpoint, partitions),
);
const nodeIdsRequest = [
  i64('knownVersion', 'The topology version that the client has'),
  list('nodeFilters', 'Conditions on nodes', nodeFilter),
];
const nodeIdsReply = [when(bool('changed', 'Whether the topology has changed'), topologyVersion, asValue(nodeIds))];
const versionRange = [
  i64('fromVersion', 'First topology version; -1 for none'),
  i64('toVersion', 'Last topology version; -1 for the latest'),
];
const force = gated('FORCE_DEACTIVATION_FLAG', bool('force', 'Whether in-memory data may be lost'));

// biome-ignore format: one row for each operation
export const CLUSTER_OPERATIONS = [
  op(1100, 'CACHE_NODE_PARTITIONS', [H_WITHOUT_TX], [nodePartitions], { isHousekeeping: true }),
  op(1101, 'CACHE_PARTITIONS', partitionsRequest, partitionsReply, { varies: true, isHousekeeping: true }),
  op(5000, 'CLUSTER_GET_STATE', [], [state]),
  op(5001, 'CLUSTER_CHANGE_STATE', [state, force], [], { varies: true, alters: 'state' }),
  op(5002, 'CLUSTER_CHANGE_WAL_STATE', [asTarget(cacheName), asValue(bool('enable', 'Whether the log is turned on'))], [boolResult], { alters: 'state' }),
  op(5003, 'CLUSTER_GET_WAL_STATE', [asTarget(cacheName)], [boolResult]),
  op(5100, 'CLUSTER_GROUP_GET_NODE_IDS', nodeIdsRequest, nodeIdsReply, { isHousekeeping: true }),
  op(5101, 'CLUSTER_GROUP_GET_NODE_INFO', [nodeIds], [list('nodes', 'Nodes of the cluster', node)], { isHousekeeping: true }),
  op(5102, 'CLUSTER_GROUP_GET_NODE_ENDPOINTS', versionRange, endpoints, { isHousekeeping: true }),
  op(5103, 'CLUSTER_GET_DC_NODES', [dataCenter], [asValue(nodeIds)], { isHousekeeping: true }),
  op(10000, 'STOP_WARMUP', [], []),
];
