import { FOOTPRINT } from '../../engine/cursor.ts';
import type { Reader } from '../../engine/reader.ts';
import { opaqueBytes, type Value, type ValueObject } from '../../engine/value.ts';
import { PROBLEM } from '../fields.ts';
import { DATA } from './fields.ts';
import type { Payload } from './payload.ts';
import { shown, string } from './scalars.ts';

export const JOB_CONFIG = { factoryId: -10004, classId: 0 } as const;

type Members = Readonly<Record<string, (r: Reader, p: Payload) => Value>>;

const text = (r: Reader): Value => shown(r, string, DATA.state);
const flag = (r: Reader): Value => r.bool(DATA.state);
const long = (r: Reader): Value => r.i64(DATA.state);
const object = (r: Reader, p: Payload): Value => p.object(r, DATA.state);

/** Every release begins so. */
const HEAD: Members = { name: text, processingGuarantee: object, snapshotIntervalMillis: long, autoScaling: flag };

/** As in 5.7. Older releases have a serializer's id, which is negative, where this has the number of resources. */
const TAIL: Members = {
  suspendOnFailure: flag,
  splitBrainProtection: flag,
  resources: (r) => r.i32(DATA.count),
  serializers: object,
  arguments: object,
  customClassPaths: object,
  classLoaderFactory: object,
  initialSnapshotName: text,
  metrics: flag,
  storeMetricsAfterCompletion: flag,
  maxProcessorAccumulatedRecords: long,
  timeoutMillis: long,
};

function settings(r: Reader, p: Payload): Value {
  const config: ValueObject = { $type: 'JobConfig' };
  const read = (members: Members): void => {
    for (const [name, member] of Object.entries(members))
      if (!p.swallowed && r.remaining > 0) r.addMember(config, name, member(r, p));
  };
  read(HEAD);
  if (r.has(6) && r.peekI32(2, false) === 0) read(TAIL);
  return r.remaining === 0
    ? config
    : p.opaque(r, config, PROBLEM.classDefined, "a job's resources, and the settings of older releases, are not read");
}

/** A Jet job's settings are the content of its bytes, since scripts read the ids and the hex. */
export function jobConfig(r: Reader, p: Payload): Value {
  const start = r.offset;
  const content = settings(r, p);
  r.spend((r.offset - start) * FOOTPRINT.byte);
  const bytes = opaqueBytes(r.buffer, r.base + start, r.base + r.offset);
  return { $type: 'IdentifiedDataSerializable', ...JOB_CONFIG, ...bytes, content, encoding: ['jet'] };
}
