import { PROBLEM } from '../fields.ts';
import { TAG } from '../values/fields.ts';
import { asKey, asValue, bool, i8, i64, list, obj, op, type Step, str, struct, using, when } from './layout.ts';
import {
  args,
  boolResult,
  bulkKey,
  bulkValue,
  doneResult,
  entries,
  H,
  keys,
  longResult,
  objectResult,
  obstacleResult,
  platform,
} from './shared.ts';

const PEEK_MODES = { 0: 'ALL', 1: 'NEAR', 2: 'PRIMARY', 3: 'BACKUP', 4: 'ONHEAP', 5: 'OFFHEAP' };
const BOOL_TYPE_CODE = 8;

const key = asKey(obj('key', 'The key'));
const anyValue = obj('value', 'The value');
const value = asValue(anyValue);
const expected = obj('expected', 'The value that must be there');
const peekModes = list(
  'peekModes',
  'Which copies to look at',
  i8('peekMode', ['A kind of copy', { names: PEEK_MODES }]),
);
const version = obj('conflictVersion', 'Version of the entry in the cluster that it comes from');
const processor = using(obj('processor', 'The entry processor'), (found, r) => {
  r.setValue(found);
  r.message.runs = r.message.valueType;
});

const found: Step = (r, s) => {
  const missing = r.peek() === TAG.null;
  objectResult(r, s);
  if (!missing) return;
  r.message.status = 'miss';
  r.message.value = undefined;
};

const removed: Step = (r, s) => {
  if (r.remaining !== 2 || r.peek() !== BOOL_TYPE_CODE) return boolResult(r, s);
  r.message.dialect = 'notes';
  r.flag(PROBLEM.notesDialect, 'the result has a type code; a real server sends one bare byte', r.offset, 1, '');
  return objectResult(r, s);
};

const conflictEntry = struct(
  'conflictEntry',
  'An entry replicated from another cluster',
  bulkKey,
  bulkValue(anyValue),
  version,
  i64('expireTime', 'When the entry expires, in Unix milliseconds'),
);
const conflictKey = struct('conflictEntry', 'An entry replicated from another cluster', bulkKey, version);
const invokeValue = bulkValue(obj('result', 'The result'));
const invokeError = str('error', 'Why the processor failed on this key');
const invokeOutcome = using(bool('succeeded', 'Whether the processor succeeded on this key'), (ok, r, s) =>
  (ok ? invokeValue : invokeError)(r, s),
);
const invokeResults = list(
  'results',
  'Outcome for each key',
  struct('keyResult', 'Outcome for one key', bulkKey, invokeOutcome),
);

// biome-ignore format: one row for each operation
export const CACHE_OPERATIONS = [
  op(1000, 'CACHE_GET', [H, key], [found], { lookup: true, bulkForm: 'CACHE_GET_ALL' }),
  op(1001, 'CACHE_PUT', [H, key, value], [], { effect: 'write' }),
  op(1002, 'CACHE_PUT_IF_ABSENT', [H, key, value], [doneResult], { effect: 'write' }),
  op(1003, 'CACHE_GET_ALL', [H, keys], [asValue(entries)], { readsOnly: true, effect: 'read' }),
  op(1004, 'CACHE_PUT_ALL', [H, entries], [], { effect: 'write' }),
  op(1005, 'CACHE_GET_AND_PUT', [H, key, value], [objectResult], { effect: 'write', answers: 'previous' }),
  op(1006, 'CACHE_GET_AND_REPLACE', [H, key, value], [objectResult], { effect: 'replace', answers: 'previous' }),
  op(1007, 'CACHE_GET_AND_REMOVE', [H, key], [objectResult], { effect: 'remove', answers: 'previous' }),
  op(1008, 'CACHE_GET_AND_PUT_IF_ABSENT', [H, key, value], [obstacleResult], { effect: 'write', answers: 'previous' }),
  op(1009, 'CACHE_REPLACE', [H, key, value], [doneResult], { effect: 'write' }),
  op(1010, 'CACHE_REPLACE_IF_EQUALS', [H, key, expected, value], [doneResult], { effect: 'write' }),
  op(1011, 'CACHE_CONTAINS_KEY', [H, key], [boolResult], { readsOnly: true, testsKeys: true }),
  op(1012, 'CACHE_CONTAINS_KEYS', [H, keys], [boolResult], { readsOnly: true, testsKeys: true }),
  op(1013, 'CACHE_CLEAR', [H], [], { alters: 'clear' }),
  op(1014, 'CACHE_CLEAR_KEY', [H, key], [], { effect: 'remove' }),
  op(1015, 'CACHE_CLEAR_KEYS', [H, keys], [], { effect: 'remove' }),
  op(1016, 'CACHE_REMOVE_KEY', [H, key], [removed], { effect: 'remove' }),
  op(1017, 'CACHE_REMOVE_IF_EQUALS', [H, key, value], [doneResult], { effect: 'remove' }),
  op(1018, 'CACHE_REMOVE_KEYS', [H, keys], [], { effect: 'remove' }),
  op(1019, 'CACHE_REMOVE_ALL', [H], [], { alters: 'clear' }),
  op(1020, 'CACHE_GET_SIZE', [H, peekModes], [longResult]),
  op(1021, 'CACHE_LOCAL_PEEK', [H, key, when((r) => r.remaining > 0, peekModes)], [found], { lookup: true }),
  op(1022, 'CACHE_PUT_ALL_CONFLICT', [H, list('conflictEntries', 'Replicated entries', conflictEntry)], [], { effect: 'write' }),
  op(1023, 'CACHE_REMOVE_ALL_CONFLICT', [H, list('conflictEntries', 'Replicated entries', conflictKey)], [], { effect: 'remove' }),
  op(1024, 'CACHE_INVOKE', [H, key, processor, platform, args], [objectResult], { runsCode: true, effect: 'change' }),
  op(1025, 'CACHE_INVOKE_ALL', [H, keys, processor, platform, args], [invokeResults], { runsCode: true, effect: 'change' }),
];
