import { asTarget, asValue, bool, i8, i32, i64, list, obj, op, seq, str, using, when } from './layout.ts';
import {
  ATOMICITY_MODES,
  boolResult,
  CACHE_MODES,
  doneResult,
  intResult,
  issuedResource,
  item,
  knownResource,
  laterPageEnd,
  longResult,
  more,
  opensCursor,
  otherCacheId,
  pageSize,
} from './shared.ts';

const name = asTarget(str('name', 'Name of an atomic or a set'));
const group = str('groupName', 'Cache group of an atomic or a set');
const create = bool('create', 'Whether a configuration to create it with follows');
const placement = seq(
  i8('cacheMode', ['Cache mode', { names: CACHE_MODES }]),
  i32('backups', 'Number of backups'),
  group,
);
const colocated = bool('colocated', 'Whether all items of a set are on one node');

const atomic = seq(name, group);
const number = asValue(i64('value', 'The value'));
const expected = i64('expected', 'The value that must be there');
const atomicCreation = [name, number, when(create, i32('reserveSize', 'Sequence numbers reserved at once'), placement)];

const set = seq(name, otherCacheId, colocated);
const keepBinary = bool('keepBinary', 'Whether the server leaves objects in binary form');
const member = [set, keepBinary, asValue(obj('value', 'The value'))];
const items = asValue(list('items', 'Items of a set', item));
const members = [set, keepBinary, items];
const setCreation = [
  name,
  when(create, i8('atomicityMode', ['Atomicity mode', { names: ATOMICITY_MODES }]), placement, colocated),
];
const setFound = [when(bool('exists', 'Whether the set exists'), colocated, otherCacheId)];
const iteratedSet = using(set, (_, r, s) => s.remember(r, { name: r.message.target }));

// biome-ignore format: one row for each operation
export const STRUCTURE_OPERATIONS = [
  op(9000, 'ATOMIC_LONG_CREATE', atomicCreation, []),
  op(9001, 'ATOMIC_LONG_REMOVE', [atomic], [], { alters: 'clear' }),
  op(9002, 'ATOMIC_LONG_EXISTS', [atomic], [boolResult]),
  op(9003, 'ATOMIC_LONG_VALUE_GET', [atomic], [longResult]),
  op(9004, 'ATOMIC_LONG_VALUE_ADD_AND_GET', [atomic, number], [longResult]),
  op(9005, 'ATOMIC_LONG_VALUE_GET_AND_SET', [atomic, number], [longResult]),
  op(9006, 'ATOMIC_LONG_VALUE_COMPARE_AND_SET', [atomic, expected, number], [doneResult]),
  op(9007, 'ATOMIC_LONG_VALUE_COMPARE_AND_SET_AND_GET', [atomic, expected, number], [longResult]),
  op(9010, 'SET_GET_OR_CREATE', setCreation, setFound),
  op(9011, 'SET_CLOSE', [set], [], { alters: 'clear' }),
  op(9012, 'SET_EXISTS', [set], [boolResult]),
  op(9013, 'SET_VALUE_ADD', member, [boolResult]),
  op(9014, 'SET_VALUE_ADD_ALL', members, [boolResult]),
  op(9015, 'SET_VALUE_REMOVE', member, [boolResult]),
  op(9016, 'SET_VALUE_REMOVE_ALL', members, [boolResult]),
  op(9017, 'SET_VALUE_CONTAINS', member, [boolResult]),
  op(9018, 'SET_VALUE_CONTAINS_ALL', members, [boolResult]),
  op(9019, 'SET_VALUE_RETAIN_ALL', members, [boolResult]),
  op(9020, 'SET_SIZE', [set], [intResult]),
  op(9021, 'SET_CLEAR', [set], [], { alters: 'clear' }),
  op(9022, 'SET_ITERATOR_START', [iteratedSet, pageSize], [items, when(more, issuedResource, opensCursor)], { scans: 'all' }),
  op(9023, 'SET_ITERATOR_GET_PAGE', [knownResource, pageSize], [items, laterPageEnd]),
];
