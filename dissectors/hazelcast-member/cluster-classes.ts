/** The classes with which members run their cluster, and what they tell the analysis. */

import type { Facts } from '../engine/message.ts';
import { namesSecret } from '../engine/secrets/names.ts';
import { asText, isObject, objects, type Value } from '../engine/value.ts';
import { DATA } from '../hazelcast/data/fields.ts';
import { object } from './objects.ts';
import {
  bool,
  byte,
  entryOf,
  int,
  type Listener,
  listOf,
  long,
  type Part,
  part,
  type Read,
  rest,
  text,
  uuid,
} from './parts.ts';

const noting =
  (factsOf: (found: Value) => Facts): Listener =>
  (found, { message }) =>
    message.note(factsOf(found));
const sentBy = noting((address) => (typeof address === 'string' ? { sender: address } : {}));
const announces =
  (change: Facts['announces']): Part =>
  ({ message }) =>
    message.note({ announces: change });
const ifMore =
  (one: Part): Part =>
  (r, p, whole) =>
    r.remaining > 0 && one(r, p, whole);

const setting: Read = (r, p, field) => {
  r.open(field);
  const key = text(r, p, DATA.key);
  const read = (): Value => text(r, p, DATA.value);
  return r.close({ key, value: namesSecret(key) ? r.secret(DATA.value, read) : read() });
};

const address = part('address', "A member's address", object);
const memberUuid = part('uuid', "A member's id", uuid);
const memberVersion = part('memberVersion', "A member's release", object);
const liteMember = part('liteMember', 'Whether it holds no data', bool);
const listVersion = part('memberListVersion', 'Version of the member list', int);
const targetUuid = part('targetUuid', 'Id of the member that it is for', uuid);
const masterAddress = part('masterAddress', 'The oldest member, which leads the cluster', object);
const members = part('members', 'All members', listOf(object), (all, r) => {
  const found = objects(all).map((it) => ({ id: asText(it.uuid ?? ''), addresses: [asText(it.address ?? '')] }));
  r.message.note({ membership: { members: found } });
  r.message.value = found.flatMap(({ addresses }) => addresses);
});
const cpUuid = part('cpUuid', "A member's id in the CP subsystem", uuid);

/** From 5.3 on. It is nearly always null, whose flag nothing else that may follow begins with. */
const cpUuidIfAny: Part = (r, p, member) => {
  const { major = 0, minor = 0 } = isObject(member.memberVersion) ? member.memberVersion : {};
  if (r.peek() === 1 || (r.peek() === 0 && Number(major) * 100 + Number(minor) >= 503)) cpUuid(r, p, member);
};

const release = [part('major', 'Major number of a release', byte), part('minor', 'Its minor number', byte)];
const protocolType = [
  'What an address is for',
  { names: { 0: 'MEMBER', 1: 'CLIENT', 2: 'WAN', 3: 'REST', 4: 'MEMCACHE' } },
] as const;

const handshake = [
  part('schemaVersion', 'Version of the handshake', byte),
  part('targetAddress', 'The address that the sender takes the other end for', object),
  part('wantsReply', 'Whether the other end is to send its own', bool),
  memberUuid,
  part(
    'localAddresses',
    "The sender's addresses, by what they are for",
    listOf(entryOf(int, listOf(object))),
    (all, r, size) => {
      const own = objects(all).find(({ key }) => key === 0)?.value;
      r.message.value = Array.isArray(own) ? own[0] : undefined;
      sentBy(r.message.value ?? null, r, size);
    },
  ),
  ifMore(part('options', 'Options of the connection', listOf(setting))),
];

const joinMessage: Part[] = [
  part('packetVersion', 'Version of the packet format', byte),
  part('buildNumber', "The date of the sender's build", int),
  memberVersion,
  part('address', "A member's address", object, (found, r, size) => {
    r.message.value = found;
    sentBy(found, r, size);
  }),
  memberUuid,
];
/** Credentials lie in there, of any class. */
const secretRest: Part = (r, p, whole) => {
  r.message.sensitive = true;
  rest(r, p, whole);
};

const membersUpdate = [targetUuid, part('masterTime', "The master's clock, in Unix milliseconds", long), members];
const replicaIndex = (which: string, description: string): Part => part(which, `${description}; -1 for none`, byte);
const migrationInfo = [
  part('migrationId', 'Id of a migration', uuid),
  part('partitionId', 'The partition that moves', int),
  replicaIndex('sourceCurrentIndex', 'The copy that the source has'),
  replicaIndex('sourceNewIndex', 'The copy that it will have'),
  replicaIndex('destinationCurrentIndex', 'The copy that the destination has'),
  replicaIndex('destinationNewIndex', 'The copy that it will have'),
  part('migrationStatus', ['How far a migration is', { names: { 0: 'ACTIVE', 2: 'SUCCESS', 3: 'FAILED' } }], byte),
  part('from', 'The member that the partition moves from', object),
  part('to', 'The member that it moves to', object),
  masterAddress,
  part('partitionVersion', "The partition's version before", int),
  part('partitionVersionIncrement', 'What the migration adds to that', int),
];
const migration = part('migration', 'What moves, and where to', object);
const carriesPartition: Part = ({ message }) => message.note({ migrates: true });

// biome-ignore format: one row for each layout
export const CLUSTER_CLASSES: readonly (readonly [names: string, parts: readonly Part[]])[] = [
  ['Cluster.MemberHandshake', handshake],
  ['Cluster.HeartbeatOp', [
    part('sender', 'Who sends it, and whom that takes for the master', object, (found, r, size) => isObject(found) && sentBy(found.address ?? null, r, size)),
    part('targetUuid', 'Id of the member that it is for', uuid, noting((id) => ({ heartbeatTo: asText(id) }))),
    part('timestamp', "The cluster's time, in Unix milliseconds", long),
    ifMore(part('suspectedMembers', 'The members that the sender has not heard from', listOf(object))),
  ]],
  ['Cluster.MembersViewMetadata', [address, memberUuid, masterAddress, listVersion]],
  ['Cluster.ExplicitSuspicionOp', [part('sender', 'Who sends it, and whom that takes for the master', object)]],
  ['Cluster.WhoisMasterOp', [part('joinMessage', 'Who asks', object)]],
  ['Cluster.MasterResponseOp', [masterAddress]],
  ['Cluster.JoinRequestOp', [announces('join'), part('joinMessage', 'Who asks', object)]],
  ['Cluster.JoinMessage', [...joinMessage, rest]],
  ['Cluster.JoinRequest', [...joinMessage, secretRest]],
  ['Cluster.BeforeJoinCheckFailureOp', [part('reason', 'Why a member may not join', text, (found, r) => r.setValue(found))]],
  ['Cluster.MembersUpdateOp Cluster.FinalizeJoinOp', membersUpdate],
  ['Cluster.FetchMembersViewOp', [announces('takeover'), targetUuid]],
  ['Cluster.MembersView', [listVersion, members]],
  ['Cluster.MemberInfo', [
    address, memberUuid, liteMember, part('attributes', "A member's attributes", listOf(setting)), memberVersion,
    part('joinVersion', 'Version of the member list that it joined with', int),
    part('addressMap', 'Its addresses, by what they are for', listOf(entryOf(object, object))),
    cpUuidIfAny,
  ]],
  ['Cluster.MemberVersion', [...release, part('patch', 'Its patch number', byte)]],
  ['Cluster.Version', release],
  ['Cluster.EndpointQualifier', [part('protocolType', protocolType, int), part('identifier', 'Tells several of one type apart', text)]],
  ['Spi.OperationControl', [
    part('running', "The receiver's calls that the sender is still working on", listOf(long)),
    part('cancelled', "The sender's calls that the receiver is to cancel", listOf(long)),
  ]],

  ['Partition.ShutdownRequestOperation', [announces('leave'), ifMore(memberUuid)]],
  ['Partition.ShutdownResponseOperation', [ifMore(memberUuid)]],
  ['Partition.MigrationRequestOperation', [migration]],
  ['Partition.MigrationOperation', [carriesPartition, migration]],
  ['Partition.PartitionReplicaSyncResponse', [carriesPartition]],
  ['Cluster.MigrationInfo', migrationInfo],
  ['Partition.PartitionReplica', [address, memberUuid]],
];
