import { namesClient, noteClientName } from '../engine/client-name.ts';
import { LOGIN } from '../engine/message.ts';
import type { Reader } from '../engine/reader.ts';
import { namesSecret } from '../engine/secrets/names.ts';
import type { ValueObject } from '../engine/value.ts';
import { failure } from './errors.ts';
import { catalogue } from './fields.ts';
import { ext, int, list, long, type Step, seq, str, using } from './layout.ts';
import * as msgpack from './msgpack.ts';

/** Feature bits, in order. */
export const FEATURES = [
  'USER_ATTRIBUTES',
  'TABLE_GET_REQS_USE_QUALIFIED_NAME',
  'TX_DIRECT_MAPPING',
  'PLATFORM_COMPUTE_JOB',
  'PLATFORM_COMPUTE_EXECUTOR',
  'STREAMER_RECEIVER_EXECUTION_OPTIONS',
  'TX_DELAYED_ACKS',
  'TX_PIGGYBACK',
  'TX_ALLOW_NOOP_ENLIST',
  'SQL_PARTITION_AWARENESS',
  'SQL_DIRECT_TX_MAPPING',
  'COMPUTE_TASK_ID',
];
const CLIENTS: Readonly<Record<number, string>> = {
  1: 'JDBC driver',
  2: 'client',
  3: 'ODBC driver',
  4: 'Python DB API driver',
};
/** Ignite 3.1 needs 2. */
const MOST_FEATURE_BYTES = 10;
const HARMLESS_EXTENSIONS = ['authn-type', 'authn-identity'];

const F = catalogue.fields('handshake', {
  version: 'Version of the protocol',
  serverVersion: "The server's release",
  number: 'A part of a version',
  clientType: ['Kind of client', { names: CLIENTS }],
  features: 'Features that the client offers, or that the server has',
  maskSize: ['Bytes in the feature mask', { shape: 'framing' }],
  mask: 'The feature mask',
  extensions: 'Further settings by name, such as the user and the password',
  name: 'The name of an extension',
  value: 'The value of an extension',
  noError: ['Nil, unless an error follows', { shape: 'framing' }],
});

function version(r: Reader, field: typeof F.version): string {
  r.open(field);
  return r.close(r.repeat(3, () => msgpack.int(r, F.number)).join('.'));
}

function features(r: Reader): void {
  r.open(F.features);
  const size = msgpack.binarySize(r, F.maskSize) ?? 0;
  const bits = r.leaf(F.mask, r.offset, r.setBits(r.bytes(Math.min(size, MOST_FEATURE_BYTES))));
  // If the length is damaged, these are the credentials.
  r.unexplained(Math.max(0, size - MOST_FEATURE_BYTES), F.mask);
  r.close(bits.map((bit) => FEATURES[bit] ?? `bit ${bit}`));
}

function extensions(r: Reader): void {
  const all: ValueObject = {};
  r.open(F.extensions);
  for (let left = msgpack.count(r); left > 0; left--) {
    const name = msgpack.string(r, F.name) ?? '';
    const read = (): ValueObject[string] => msgpack.anything(r, F.value);
    // A plugin may give its token any name.
    if (r.from !== 'client' || HARMLESS_EXTENSIONS.includes(name)) r.addMember(all, name, read());
    else if (namesClient(name)) r.addMember(all, name, noteClientName(r.message, name, read()));
    else r.addMember(all, name, namesSecret(name) ? r.credential(F.value, read) : r.secret(F.value, read));
  }
  r.close(all);
}

function begin(r: Reader): void {
  r.message.op = 'HANDSHAKE';
  r.message.traits = LOGIN;
  r.message.value = version(r, F.version);
}

export const handshakeRequest: Step = (r) => {
  r.message.sensitive = true;
  begin(r);
  r.message.software = { name: CLIENTS[msgpack.int(r, F.clientType) ?? 0], version: `${r.message.value}` };
  features(r);
  extensions(r);
};

const identity = seq(
  long('handshake.idleTimeout', 'After so many milliseconds of silence the server hangs up; 0 for never'),
  ext('handshake.nodeId', 'Id of the node that answers'),
  using(str('handshake.nodeName', 'Its name'), (name, r) => r.message.note({ serverId: name ?? undefined })),
  using(
    list(
      'handshake.clusterIds',
      "The cluster's ids, the latest last",
      ext('handshake.clusterId', 'An id of the cluster'),
    ),
    (ids, r, s) => r.tentative || s.knowledge.noteCluster(ids.map(String)),
  ),
  str('handshake.clusterName', "The cluster's name"),
  long('handshake.observableTime', "The node's time, as a hybrid timestamp"),
);
const build = seq(
  int('handshake.patch', "Patch number of the server's release"),
  str('handshake.preRelease', 'Its stage'),
);

export const handshakeReply: Step = (r, s) => {
  begin(r);
  if (r.peek() !== msgpack.NIL) return failure(r, s);
  r.message.status = 'ok';
  msgpack.anything(r, F.noError);
  identity(r, s);
  r.message.value = version(r, F.serverVersion);
  build(r, s);
  features(r);
  return extensions(r);
};
