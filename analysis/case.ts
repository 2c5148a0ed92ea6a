import type { Timestamp } from '../capture/stream.ts';
import type { Kind } from '../dissectors/engine/message.ts';
import type { ConnectionInfo } from '../records/connection-info.ts';
import type { KeyInTarget } from '../records/filter/compose.ts';
import type { TrafficRecord } from '../records/record.ts';
import { isoTime } from '../records/text/time.ts';
import { refTo } from './counts/causes.ts';
import { excerpt, keyExcerpt } from './excerpt.ts';
import type { Example } from './report.ts';

const LONGEST_TEXT = 400;

/** A record that bears on a finding, or what is remembered of one. */
export interface Case extends KeyInTarget {
  readonly n: number;
  readonly at: Timestamp;
  readonly connection: ConnectionInfo;
  readonly kind?: Kind;
  readonly op?: string;
  readonly request?: { readonly at: Timestamp };
  readonly latencyUs?: number;
}

/** What can be kept of a record without keeping its bytes. */
export function caseOf({ n, at, connection, kind, op, target, key, keyType, request, latencyUs }: Case): Case {
  const named = { op, target: target && excerpt(target, LONGEST_TEXT), key: keyExcerpt(key), keyType };
  return { n, at, connection, kind, ...named, request: request && { at: request.at }, latencyUs };
}

/** The request that a reply answers, or that a notice gives up on. */
export function requestOf(record: TrafficRecord): Case {
  const { connection, op, target, key, keyType } = record;
  const { n, at } = record.request ?? record;
  return { n, at, connection, op, target, key, keyType };
}

export function exampleOf(one: Case, detail: string | undefined): Example {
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
    detail: detail && excerpt(detail, LONGEST_TEXT),
  };
}
