/** Hazelcast's own classes that clients send and get, by factory and class id. */

import type { Reader } from '../../engine/reader.ts';
import { addressText } from '../../engine/text.ts';
import { asText, instant, type Value, type ValueObject } from '../../engine/value.ts';
import { double, long, type Scalar } from '../../java/primitives.ts';
import { DATA } from './fields.ts';
import { JOB_CONFIG, jobConfig } from './job-config.ts';
import type { Payload } from './payload.ts';
import { predicate } from './predicates.ts';
import { shown, string } from './scalars.ts';

/** Gives undefined, and reads nothing, for a class that it does not know. */
type Factory = (r: Reader, p: Payload, classId: number) => Value | undefined;
type Read = (r: Reader, p: Payload) => Value;

const byClass =
  (classes: Readonly<Record<number, Read>>): Factory =>
  (r, p, classId) =>
    classes[classId]?.(r, p);

const attribute = (r: Reader): string => asText(shown(r, string, DATA.operand) ?? '');
const plain =
  (read: Scalar): Read =>
  (r, p) =>
    p.swallowed ? null : shown(r, read, DATA.state);
const object: Read = (r, p) => p.object(r, DATA.state);
const collection: Read = (r, p) => p.repeat(r, () => p.object(r, DATA.item));

/** Shown as the call of `Aggregators` that makes it. What it has gathered is nothing yet, when a client sends it. */
function aggregator(name: string, ...state: Read[]): Read {
  return (r, p) => {
    const call = `${name}(${attribute(r)})`;
    for (const read of state) read(r, p);
    return r.typed(call, 'aggregator');
  };
}

const AGGREGATORS = byClass({
  0: aggregator('bigDecimalAvg', object, plain(long)),
  1: aggregator('bigDecimalSum', object),
  2: aggregator('bigIntegerAvg', object, plain(long)),
  3: aggregator('bigIntegerSum', object),
  4: aggregator('count', plain(long)),
  5: aggregator('distinct', collection),
  6: aggregator('doubleAvg', plain(double), plain(long)),
  7: aggregator('doubleSum', plain(double)),
  8: aggregator('fixedPointSum', plain(long)),
  9: aggregator('floatingPointSum', plain(double)),
  10: aggregator('integerAvg', plain(long), plain(long)),
  11: aggregator('integerSum', plain(long)),
  12: aggregator('longAvg', plain(long), plain(long)),
  13: aggregator('longSum', plain(long)),
  14: aggregator('comparableMax', object),
  15: aggregator('comparableMin', object),
  16: aggregator('numberAvg', plain(double), plain(long)),
  17: aggregator('maxBy', object, object),
  18: aggregator('minBy', object, object),
  19: (r, p) => r.typed(collection(r, p), 'set'),
});

const PROJECTIONS = byClass({
  0: (r) => r.typed(`singleAttribute(${attribute(r)})`, 'projection'),
  1: (r, p) => r.typed(`multiAttribute(${p.repeat(r, () => attribute(r)).join(', ')})`, 'projection'),
  2: (r) => r.typed('identity()', 'projection'),
});

const address: Read = (r) => {
  const port = r.i32(DATA.state);
  r.u8(DATA.state);
  return addressText(attribute(r), port);
};

const reliableTopicMessage: Read = (r, p) => {
  const publishTime = instant(r.i64(DATA.state));
  const publisher = object(r, p);
  const { littleEndian } = r;
  const message: ValueObject = { $type: 'ReliableTopicMessage' };
  r.open(DATA.value);
  r.addMember(message, 'message', r.close(p.data(r, Math.max(0, r.i32(DATA.length)), p.knowledge)));
  r.littleEndian = littleEndian;
  return Object.assign(message, { publishTime, publisher });
};

const mapEntry: Read = (r, p) =>
  r.typed(
    r.entry(p.object(r, DATA.key), () => p.object(r, DATA.value)),
    'entry',
  );

export const BUILT_IN: ReadonlyMap<Value | undefined, Factory> = new Map([
  [0, byClass({ 1: address })],
  [-4, byClass({ 120: mapEntry })],
  [-9, byClass({ 2: reliableTopicMessage })],
  [-20, predicate],
  [-29, AGGREGATORS],
  [-30, PROJECTIONS],
  [JOB_CONFIG.factoryId, byClass({ [JOB_CONFIG.classId]: jobConfig })],
]);
