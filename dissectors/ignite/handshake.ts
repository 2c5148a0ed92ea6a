import type { Field } from '../engine/catalogue.ts';
import { namesClient } from '../engine/client-name.ts';
import { COMMON } from '../engine/common.ts';
import { LOGIN } from '../engine/message.ts';
import type { Reader } from '../engine/reader.ts';
import { hexDigits } from '../engine/value.ts';
import { catalogue, HEADER, PROBLEM, STATUS_NAMES } from './fields.ts';
import type { Memo, Scope } from './scope.ts';
import { FEATURES, NEWEST, passes, type Session, SINCE, sessionOfVersion, sessionWith } from './session.ts';
import { attributes } from './values/attributes.ts';
import { DATA, TAG } from './values/fields.ts';
import { openTyped, string, taggedUuid } from './values/typed.ts';

export const THIN_CLIENT = 2;
/** Three version numbers and a client code, with no handshake code in front. */
export const NOTES_REQUEST_SIZE = 7;
/** What a server names as its version when it refuses for another reason. */
export const NO_VERSION = '0.0.0';
const TAGGED_UUID_SIZE = 17;
/** Ignite 2.18 needs 4. */
const MOST_FEATURE_BYTES = 10;

const F = catalogue.fields('handshake', {
  code: 'Always 1',
  version: 'The version asked for, or in a rejection the one that the server prefers',
  requestedVersion: 'The version that the rejected request asked for',
  clientType: ['Kind of client', { names: { 0: 'ODBC', 1: 'JDBC', 2: 'thin client' } }],
  features: 'Features that the client offers, or that the server accepts',
  userAttributes: "The client's own attributes",
  user: 'User name',
  password: 'Password; a secret',
  success: 'Whether the server accepts',
  nodeId: 'Id of the node that answers',
});
const VERSION = catalogue.fields('handshake.version', {
  major: 'Major version',
  minor: 'Minor version',
  patch: 'Patch version',
});

export function beginHandshake(r: Reader): void {
  r.message.op = 'HANDSHAKE';
  r.message.traits = LOGIN;
}

function settle(r: Reader, session: Session): void {
  r.message.protocolState = { session } satisfies Memo;
}

export function protocolVersion(r: Reader, field: Field): { text: string; major: number; minor: number } {
  r.open(field);
  const [major, minor, patch] = [r.i16(VERSION.major), r.i16(VERSION.minor), r.i16(VERSION.patch)];
  return { text: r.close(`${major}.${minor}.${patch}`), major, minor };
}

function version(r: Reader): { text: string; minor: number } {
  const { text, major, minor } = protocolVersion(r, F.version);
  return { text, minor: major > 1 ? NEWEST : minor };
}

export function featureMask(r: Reader, field: Field, known: readonly string[]): Set<string> {
  const names = new Set<string>();
  if (openTyped(r, field, TAG.bytes)) {
    const start = r.offset + 4;
    const size = r.count(DATA.length);
    const mask = r.bytes(Math.min(size, MOST_FEATURE_BYTES));
    r.leaf(DATA.content, start, mask.toString('hex'));
    // If the length is damaged, these are the credentials.
    r.unexplained(size - mask.length, DATA.content);
    for (let bit = 0; bit < mask.length * 8; bit++) {
      if ((mask[bit >> 3] as number) & (1 << (bit & 7))) names.add(known[bit] ?? `bit ${bit}`);
    }
  }
  r.close([...names]);
  return names;
}

export function handshakeRequest(r: Reader, s: Scope): void {
  beginHandshake(r);
  if (r.remaining === NOTES_REQUEST_SIZE) {
    notesRequest(r);
    return;
  }
  r.message.sensitive = true;
  if (r.u8(F.code) !== 1)
    r.flag(COMMON.badValue, 'a handshake begins with 01; a real server closes the connection', 4, 1, '01');
  const { text, minor } = version(r);
  r.message.value = text;
  r.message.software = { name: 'thin client', version: text };
  settle(r, sessionOfVersion(minor));
  if (r.u8(F.clientType) !== THIN_CLIENT) r.flag(COMMON.badValue, 'a thin client has code 2', r.offset - 1, 1, '02');
  if (minor >= SINCE['1.7.0']) {
    if (r.remaining === 0)
      r.fail(
        PROBLEM.missingFeatures,
        'from 1.7.0 a feature mask must follow; without it a real server never answers',
        r.offset,
        0,
      );
    const offered = featureMask(r, F.features, FEATURES);
    settle(r, sessionWith(sessionOfVersion(minor), { features: offered }));
    // A plugin may give its token any name.
    if (offered.has('USER_ATTRIBUTES')) attributes(r, s, F.userAttributes, (name) => !namesClient(name));
  }
  if (r.remaining === 0) return;
  string(r, F.user);
  r.credential(F.password, () => string(r, F.password));
}

function notesRequest(r: Reader): void {
  r.message.dialect = 'notes';
  r.flag(
    PROBLEM.notesDialect,
    'the handshake code 01 is missing in front of the version; a real server closes the connection without a reply',
    r.offset,
    0,
    '01',
  );
  const { text, minor } = version(r);
  r.message.value = text;
  settle(r, sessionWith(sessionOfVersion(minor), { notes: true }));
  const clientType = r.u8(F.clientType);
  if (clientType !== THIN_CLIENT)
    r.flag(
      PROBLEM.notesDialect,
      `a real server expects client code 2 from a thin client; 1 is JDBC`,
      r.offset - 1,
      1,
      '02',
    );
  if (minor >= SINCE['1.7.0'])
    r.flag(PROBLEM.notesDialect, 'from 1.7.0 a real server expects a feature mask here', r.offset, 0, '0c00000000');
}

export function handshakeReply(r: Reader, s: Scope): void {
  beginHandshake(r);
  const { session } = s;
  if (!r.bool(F.success)) rejection(r, session);
  else if (
    r.remaining >= 16 &&
    (session.notes || session.inferred) &&
    !r.fits((trial) => acceptance(trial, sessionWith(session, { inferred: true })))
  )
    notesAcceptance(r, session);
  else acceptance(r, session);
}

function acceptance(r: Reader, asked: Session): void {
  r.message.status = 'ok';
  const guess =
    r.remaining === 0
      ? { oldest: 0, newest: 3 }
      : r.peek() === TAG.bytes
        ? { oldest: 7, newest: 7 }
        : { oldest: 4, newest: 6 };
  const session = asked.inferred || asked.notes ? sessionWith(asked, guess) : asked;
  const agreed = passes(session, '1.7.0') ? featureMask(r, F.features, FEATURES) : new Set<string>();
  settle(r, sessionWith(session, { features: agreed, featuresAgreed: true }));
  if (passes(session, '1.4.0')) r.message.note({ serverId: taggedUuid(r, F.nodeId) ?? undefined });
}

function notesAcceptance(r: Reader, asked: Session): void {
  r.message.status = 'ok';
  r.message.dialect = 'notes';
  settle(r, { ...asked, notes: true });
  r.uuid(F.nodeId);
  r.flagLast(
    PROBLEM.notesDialect,
    `the node id has no type code; a real server sends its features first, then ${TAGGED_UUID_SIZE} bytes beginning with 0A`,
    16,
  );
  r.show(r.remaining, F.features, hexDigits);
}

function rejection(r: Reader, asked: Session): void {
  r.message.failWithStatus('handshake rejected');
  const { text } = version(r);
  r.message.value = text;
  if (text === NO_VERSION) r.explain('not a matter of versions');
  else r.message.note({ offersVersion: true });
  if (!asked.inferred) r.derived(F.requestedVersion, `1.${asked.newest}.0`);
  const reason = errorText(r, HEADER.errorMessage);
  const status = r.remaining > 0 ? r.i32(HEADER.status) : undefined;
  const statusName = STATUS_NAMES[status ?? -1] ?? 'handshake rejected';
  r.message.fail(reason ?? statusName, statusName);
}

/** A server's text, which the client notes have without its type code. */
export function errorText(r: Reader, field: Field): string | null {
  const untagged = r.has(4) && r.lookAt(r.offset, () => r.i32()) === r.remaining - 4;
  if (!untagged) return string(r, field);
  r.message.dialect = 'notes';
  r.flag(
    PROBLEM.notesDialect,
    'the text has no type code; a real server writes 09 in front of its length',
    r.offset,
    0,
    '09',
  );
  r.open(field);
  return r.close(r.text(r.count(DATA.length), DATA.content));
}
