import { namesClient } from '../engine/client-name.ts';
import type { Reader } from '../engine/reader.ts';
import { hexDigits } from '../engine/value.ts';
import { beginHandshake, featureMask, NO_VERSION, protocolVersion } from '../ignite/handshake.ts';
import { attributes } from '../ignite/values/attributes.ts';
import { DATA, TAG } from '../ignite/values/fields.ts';
import { openTyped, string } from '../ignite/values/typed.ts';
import { catalogue, HEADER } from './fields.ts';
import {
  bool,
  i8,
  i32,
  i64,
  obj,
  type Step,
  scalar,
  seq,
  since,
  str,
  transactionParameters,
  using,
  uuid,
  when,
} from './layout.ts';
import { type Agreement, FEATURES, JdbcScope } from './scope.ts';

const NEWEST: Agreement = { minor: Number.POSITIVE_INFINITY };

const F = catalogue.fields('handshake', {
  code: 'Always 1',
  version: 'The version asked for, or in a rejection the one that the server prefers',
  clientType: ['Kind of client', { names: { 1: 'JDBC' } }],
  features: 'Features that the driver offers, or that the server accepts',
  userAttributes: "The driver's own attributes",
  password: 'Password; a secret',
  success: 'Whether the server accepts',
  serverVersion: "The server's release",
});

const options = seq(
  bool('handshake.distributedJoins', 'Whether joins may cross nodes'),
  bool('handshake.enforceJoinOrder', 'Whether tables are joined in the order written'),
  bool('handshake.collocated', 'Whether grouped rows are on one node'),
  bool('handshake.replicatedOnly', 'Whether all tables are replicated'),
  using(
    bool('handshake.autoCloseCursors', 'Whether the server closes a cursor with its last page'),
    (closes, _r, s) => {
      s.change.agreement = { ...NEWEST, ...s.context.agreement, keepsCursors: !closes };
    },
  ),
  when((r) => r.remaining > 0, bool('handshake.lazy', 'Whether rows are made only as they are fetched')),
  when(
    (r) => r.remaining > 0,
    bool('handshake.skipReducerOnUpdate', 'Whether updates run on the nodes that hold the rows'),
  ),
  since(7, str('handshake.nestedTxMode', 'What a transaction inside another does')),
  since(
    8,
    i8('handshake.dataPageScan', ['Whether data pages are scanned', { names: { 0: 'no', 1: 'yes', 2: 'not set' } }]),
    when(
      bool('handshake.hasUpdateBatchSize', ['Whether a batch size follows', { shape: 'framing' }]),
      i32('handshake.updateBatchSize', 'Rows that an update changes at once'),
    ),
  ),
  since(
    9,
    // A plugin may give its token any name.
    (r, s) => attributes(r, s, F.userAttributes, (name) => !namesClient(name)),
    (r) => featureMask(r, F.features, FEATURES),
  ),
  since(13, str('handshake.queryEngine', 'The SQL engine, if not the default one')),
  since(17, transactionParameters),
  when(
    (r) => r.remaining > 0,
    str('handshake.user', 'User name'),
    (r) => r.credential(F.password, () => string(r, F.password)),
  ),
);

export const handshakeRequest: Step = (r, s) => {
  beginHandshake(r);
  r.message.sensitive = true;
  r.u8(F.code);
  const { text, minor } = protocolVersion(r, F.version);
  r.message.value = text;
  r.message.software = { name: 'JDBC driver', version: text };
  const agreement = { minor };
  s.change.agreement = agreement;
  r.u8(F.clientType);
  options(r, new JdbcScope(s.knowledge, { ...s.context, agreement }, s.change));
};

const hash = scalar((r, field) =>
  r.close(openTyped(r, field, TAG.bytes) ? r.data(r.count(DATA.length), DATA.content, hexDigits) : null),
);
const build = seq(
  str('handshake.stage', "Stage of the server's release"),
  i64('handshake.revisionTime', 'When that release was built, in Unix seconds'),
  hash('handshake.revisionHash', 'Source revision of that release'),
  when((r) => r.remaining > 0, uuid('handshake.nodeId', 'Id of the node that answers')),
);
const isolationLevels = obj('handshake.isolationLevels', 'Those that transactions may have');

export const handshakeReply: Step = (r, s) => {
  beginHandshake(r);
  if (!r.bool(F.success)) return rejection(r);
  r.message.status = 'ok';
  if (r.remaining > 0) {
    r.message.value = r.leaf(F.serverVersion, r.offset, `${r.u8()}.${r.u8()}.${r.u8()}`);
    build(r, s);
  }
  const features = r.remaining > 0 ? [...featureMask(r, F.features, FEATURES)] : [];
  if (features.includes('TX_AWARE_QUERIES')) isolationLevels(r, s);
  s.change.agreement = { ...NEWEST, ...s.context.agreement, features };
};

function rejection(r: Reader): void {
  r.message.failWithStatus('handshake rejected');
  const { text } = protocolVersion(r, F.version);
  r.message.value = text;
  if (text === NO_VERSION) r.explain('not a matter of versions');
  else r.message.note({ offersVersion: true });
  r.message.fail(string(r, HEADER.errorMessage) ?? 'handshake rejected', r.message.errorType);
  if (r.remaining > 0) r.i32(HEADER.status);
}
