import type { Timestamp } from '../capture/stream.ts';
import type { Kind } from '../dissectors/engine/message.ts';
import type { Value } from '../dissectors/engine/value.ts';
import type { ConnectionInfo } from '../records/connection-info.ts';
import type { KeyInTarget } from '../records/filter/compose.ts';
import { TrafficRecord } from '../records/record.ts';
import { isoTime } from '../records/text/time.ts';
import { excerpt, keyExcerpt } from './excerpt.ts';

const LONGEST_TEXT = 400;

/** A record that bears on a finding, or what is remembered of one. */
export interface Case<Connection = ConnectionInfo> extends KeyInTarget {
  readonly n: number;
  readonly at: Timestamp;
  readonly connection: Connection;
  readonly kind?: Kind;
  readonly op?: string;
  readonly request?: { readonly at: Timestamp };
  readonly latencyUs?: number;
}

/** All that an example needs of a connection. */
export type Ends = Pick<ConnectionInfo, 'conn' | 'client' | 'service' | 'server'>;

/** Where to look. */
export interface RecordRef {
  readonly record: number;
  readonly packet?: number;
}

/** A transaction, or a client's thread. */
export interface LockOwner {
  readonly kind: 'transaction' | 'thread';
  readonly id: string;
  readonly client: string | undefined;
  readonly clientName?: string;
  readonly conn: number;
}

/** What is notable about an example. Each finding's wording knows what its figures mean. */
export interface Note {
  /** From the wire, or a diagnostic's. */
  readonly text?: string;
  /** The class of that error, or the code of that diagnostic. Neither quotes data. */
  readonly errorType?: string;
  readonly code?: string;
  readonly name?: string;
  readonly micros?: number;
  readonly bytes?: number;
  readonly count?: number;
  readonly record?: number;
  readonly owner?: LockOwner;
  /** Which of several sorts of example it is. */
  readonly role?: string;
}

export interface Example extends RecordRef {
  readonly time?: string;
  readonly conn: number;
  readonly client?: string;
  readonly server?: string;
  readonly op?: string;
  readonly target?: string;
  readonly key?: Value;
  readonly keyType?: string;
  readonly latencyUs?: number;
  readonly note?: Note;
}

export function refTo({ n, at }: { readonly n: number; readonly at: Timestamp }): RecordRef {
  return { record: n, packet: at.packet || undefined };
}

/** What can be kept of a record without keeping its bytes. */
export function caseOf<Connection>({
  n,
  at,
  connection,
  kind,
  op,
  target,
  key,
  keyType,
  request,
  latencyUs,
}: Case<Connection>): Case<Connection> {
  const named = { op, target: target && excerpt(target, LONGEST_TEXT), key: keyExcerpt(key), keyType };
  return { n, at, connection, kind, ...named, request: request && { at: request.at }, latencyUs };
}

/** The request that a reply answers, or that a notice gives up on. */
export function requestOf(record: TrafficRecord): Case {
  const { connection, op, target, key, keyType } = record;
  const { n, at } = record.request ?? record;
  return { n, at, connection, op, target, key, keyType };
}

function noteOf(one: Case<Ends>, text: string): Note {
  if (!(one instanceof TrafficRecord)) return { text };
  const { message, diagnostics, transportEvent: event } = one;
  if (text === message.error) return { text, errorType: message.errorType };
  if (event?.topic === 'tls-alert' && text === event.name) return { text, errorType: text };
  return { text, code: diagnostics.find((it) => it.text === text)?.code };
}

export function exampleOf(one: Case<Ends>, remark: Note | string | undefined): Example {
  const note = typeof remark === 'string' ? noteOf(one, remark) : remark;
  const { at, connection, kind, op, target, key, keyType, latencyUs } = caseOf(one);
  const { conn, client, server } = connection;
  return {
    ...refTo(one),
    time: isoTime(at),
    conn,
    client,
    server,
    op,
    target,
    key,
    keyType,
    latencyUs: kind === 'response' ? latencyUs : undefined,
    note: note && { ...note, text: note.text && excerpt(note.text, LONGEST_TEXT) },
  };
}
