/** What every operation begins with, and the wrapper of a backup. */

import { namesOf } from '../engine/catalogue.ts';
import type { Reader } from '../engine/reader.ts';
import { addressText } from '../engine/text.ts';
import { instant, isObject } from '../engine/value.ts';
import { catalogue } from './fields.ts';
import { eitherAfter } from './objects.ts';
import { bool, long, type Part, part, text, uuid } from './parts.ts';

const HAS = {
  caller: 0x02,
  replica: 0x04,
  wait: 0x08,
  widePartition: 0x10,
  wideTimeout: 0x20,
  service: 0x40,
  clientCall: 0x80,
} as const;

const F = catalogue.fields('operation', {
  callId: "The calling member's number for it, which the response repeats; 0 if none is wanted",
  flags: [
    'Which fields follow, and how wide they are',
    {
      hex: true,
      bits: { 1: 'validateTarget', ...namesOf(HAS) },
    },
  ],
  serviceName: 'The service that runs it, if its class does not say',
  partitionId: 'Its partition; -1 for none',
  replicaIndex: 'Which copy of the partition: 0 is the primary',
  invocationTime: "When it was called, in the cluster's Unix milliseconds",
  callTimeout: 'Milliseconds within which it must start',
  waitTimeout: 'Milliseconds that it may wait, as for a lock',
  callerUuid: 'The member or the client that it runs for',
  clientCallId: "The correlation id of the client's request behind it",
});
const headerField = catalogue.field('operation', 'What every operation begins with');

export const operationHeader: Part = (r, p) => {
  r.open(headerField);
  const callId = r.i64(F.callId);
  // One that is nested in a backup has no id of its own.
  r.message.id ??= callId;
  const flags = r.u16(F.flags);
  if (flags & HAS.service) text(r, p, F.serviceName);
  if (flags & HAS.widePartition) r.i32(F.partitionId);
  else r.i16(F.partitionId);
  if (flags & HAS.replica) r.u8(F.replicaIndex);
  const time = r.i64(F.invocationTime);
  if (r.explaining && time !== '-1') r.explain(instant(time));
  if (flags & HAS.wideTimeout) r.i64(F.callTimeout);
  else r.i32(F.callTimeout);
  if (flags & HAS.wait) r.i64(F.waitTimeout);
  if (flags & HAS.caller) uuid(r, p, F.callerUuid);
  if (flags & HAS.clientCall) r.i64(F.clientCallId);
  r.close();
};

/** What a backup tells its connection. */
export interface BackupMemo {
  /** The member that is to get the acknowledgement. */
  readonly caller: string;
}

const MOST_REPLICAS = 7;
const LONGEST_HOST = 255;
/** Whether it is synchronous, and the client's correlation id. */
const LAST_FIELDS_SIZE = 9;
/** A flag, the port, the type and the host's length. */
const BEFORE_HOST_SIZE = 10;

/**
 * The bytes that a backup has after its operation. That has no length, and its class may be unknown, so they are found
 * from the end: perhaps the caller's address, a count, so many small versions, and the last fields.
 */
function tailSize(r: Reader): number | undefined {
  const end = r.offset + r.remaining;
  const fromEnd = (back: number): number => (back > r.remaining ? -1 : r.peek(r.remaining - back));
  const isSmall = (back: number): boolean => /^\d{1,13}$/.test(r.lookAt(end - back, () => r.i64()));
  let withoutCaller: number | undefined;
  for (let count = 1; count <= MOST_REPLICAS && r.has(r.remaining); count++) {
    const size = 1 + 8 * count + LAST_FIELDS_SIZE;
    if (fromEnd(size) !== count || !isSmall(size - 1)) continue;
    if (fromEnd(size + 1) === 0) withoutCaller = size + 1;
    else
      for (let host = 1; host <= LONGEST_HOST; host++) {
        const whole = size + host + BEFORE_HOST_SIZE;
        if (fromEnd(whole) === 1 && r.lookAt(end - size - host - 4, () => r.i32()) === host) return whole;
      }
  }
  return withoutCaller;
}

const nested = eitherAfter([operationHeader]);
const backedUp = part(
  'backup',
  'The operation that a backup runs',
  (r, p, field) => {
    const tail = r.peek() === 0 ? tailSize(r) : undefined;
    if (tail === undefined) return nested(r, p, field);
    const outer = r.enter(r.remaining - tail, field);
    const found = nested(r, p, field);
    r.leave(outer);
    p.swallowed = false;
    return found;
  },
  (found, { message }) => {
    if (isObject(found) && typeof found.$type === 'string' && found.$type.includes('.')) message.op = found.$type;
  },
);

const originalCaller = part(
  'originalCaller',
  'The member that is to get the acknowledgement',
  (r, _, field) => {
    const start = r.offset;
    if (!r.bool()) return r.leaf(field, start, null);
    const port = r.i32();
    r.u8();
    const host = r.verbatim(r.count(undefined));
    return r.leaf(field, start, addressText(host, port));
  },
  (caller, { message }) => {
    if (typeof caller === 'string') message.protocolState = { caller } satisfies BackupMemo;
  },
);

export const BACKUP: readonly Part[] = [
  backedUp,
  originalCaller,
  part('replicaVersions', "The partition's version at each backup", (r, _, field) =>
    r.leaf(
      field,
      r.offset,
      r.repeat(r.u8(), () => r.i64()),
    ),
  ),
  part('sync', 'Whether the caller waits for it', bool),
  part(
    'clientCorrelationId',
    'Set if the client itself is to get the acknowledgement; -1 otherwise',
    long,
    (id, { message }) => {
      if (id !== '-1') message.protocolState = undefined;
    },
  ),
];
