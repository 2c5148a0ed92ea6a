import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import type { BulkItem, Effect, Software } from '../../dissectors/engine/message.ts';
import { footprintOf } from '../../dissectors/engine/value.ts';
import { apparentType } from '../../dissectors/engine/value-types.ts';
import { hostOf } from '../../records/connection-info.ts';
import { allOf, equals, oneOf } from '../../records/filter/compose.ts';
import type { RequestStub, TrafficRecord } from '../../records/record.ts';
import type { ConnectionLog } from '../connection-log.ts';
import { type Episode, episodeOf } from '../episode.ts';
import { Evidence } from './support/evidence.ts';
import { type Difference, likenessHash } from './support/key-likeness.ts';
import { KeyMemory, type Outcome, type Sighting } from './support/key-memory.ts';
import type { Rule } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';

/** Keys that differ only so may be meant to, so one miss proves nothing. */
const DOUBTFUL: readonly Difference['kind'][] = ['type', 'padding', 'swappedNumber', 'class', 'memberType'];
const FEWEST_DOUBTFUL_MISSES = 3;
const MOST_AWAITED = 20_000;
/** Of one bulk request. */
const MOST_KEYS = 10_000;

interface KeyTypeMismatch {
  readonly code: 'key-type-mismatch';
  /** The type under which the keys that missed were written or found. */
  readonly presentAs: string;
}

export interface KeyUser {
  readonly host: string | undefined;
  readonly name: string | undefined;
  readonly software: Software | undefined;
}

interface KeyBytesMismatch {
  readonly code: 'key-mismatch';
  /** Those of the first example. */
  readonly differences: readonly Difference[];
  readonly reader: KeyUser;
  readonly writer: KeyUser;
}

export type KeyMismatch = KeyTypeMismatch | KeyBytesMismatch;

interface Mismatches {
  readonly gets: Evidence;
  figures?: KeyMismatch;
  isDoubtful?: boolean;
}

function userOf({ connection: { client, service }, software }: Sighting): KeyUser {
  return { host: client && hostOf(client), name: service, software };
}

function outcomeOf(effect: Effect | undefined): Outcome | undefined {
  return effect === 'remove' ? 'removed' : effect === 'write' || effect === 'read' ? 'present' : undefined;
}

/** What a reply that is no error shows of its request's one key. */
function outcomeOfCall({ traits, valueSize }: RequestStub, { message }: TrafficRecord): Outcome | undefined {
  if (traits.lookup) return message.status === 'miss' ? 'missed' : 'present';
  const { value, facts } = message;
  if (traits.testsKeys) return value === true ? 'present' : value === false ? 'missed' : undefined;
  // A write that was declined may answer with the value that is in its way.
  if (facts?.declined) return value === false || value === undefined ? undefined : 'present';
  if (traits.effect === 'remove') return 'removed';
  if (traits.effect === 'replace' && (value === null || value === undefined)) return undefined;
  return valueSize > 0 ? 'present' : undefined;
}

function episodesOf({ gets, figures, isDoubtful }: Mismatches): Episode<KeyMismatch>[] {
  if (!figures || (isDoubtful && gets.count < FEWEST_DOUBTFUL_MISSES)) return [];
  const [{ target, keyType = '' } = {}] = gets.examples;
  const records = gets.examples.flatMap(({ record, note }) => [note?.record ?? record, record]);
  const filter =
    figures.code === 'key-mismatch'
      ? oneOf('n', [...new Set(records)])
      : gets.widened(
          allOf(
            target !== undefined && equals('target', target),
            `(${equals('keyType', keyType)} && status == miss || ${equals('keyType', figures.presentAs)})`,
          ),
          ({ note }) => note?.role === 'get',
        );
  return episodeOf(gets, 'warning', { ...gets.sender, target }, figures, filter);
}

export function keyMismatch(traffic: TrafficState): Rule<KeyMismatch> {
  const mismatches = traffic.groups((): Mismatches => ({ gets: new Evidence() }));
  /** The keys of bulk requests, until their replies say what became of them. */
  const awaited = new BoundedMap<number, { keys: BulkItem[]; size: number }>(MOST_AWAITED, ({ size }) => size);

  const memory = new KeyMemory(traffic, (miss, present, differences) => {
    const { get, count, keyType } = miss;
    const kinds = differences.map(({ kind }) => kind);
    const presentAs = present.keyType ?? '';
    const isOfType = kinds[0] === 'type';
    const group = mismatches.of(`${get.target} ${keyType} ${presentAs} ${kinds}`);
    group.isDoubtful = kinds.some((kind) => DOUBTFUL.includes(kind));
    group.figures ??= isOfType
      ? { code: 'key-type-mismatch', presentAs }
      : { code: 'key-mismatch', differences, reader: userOf(miss), writer: userOf(present) };
    const note = isOfType ? { name: presentAs, role: miss.isGet ? 'get' : undefined } : { record: present.n };
    group.gets.add(get, () => note).count += count - 1;
  });

  function noteItem(outcome: Outcome | undefined, record: TrafficRecord, log: ConnectionLog, item: BulkItem): void {
    const { key, keyType = apparentType(key), keyForm } = item;
    if (outcome && key !== undefined && key !== null) memory.note(outcome, record, log, key, keyType, keyForm);
  }

  function awaitReply({ n, traits }: TrafficRecord, entries: readonly (BulkItem & { size: number })[]): void {
    const keys: BulkItem[] = [];
    let size = 0;
    for (const { key, keyType, keyForm, effect, size: withValue } of entries.slice(0, MOST_KEYS)) {
      keys.push({ key, keyType, keyForm, effect: effect ?? (withValue > 0 ? 'write' : traits.effect) });
      size += 64 + footprintOf(key) + (keyForm?.bytes?.length ?? 0);
    }
    awaited.set(n, { keys, size });
  }

  function bulkAnswered(record: TrafficRecord, { traits }: RequestStub, keys: BulkItem[], log: ConnectionLog): void {
    const { items = [], message } = record;
    if (traits.testsKeys) {
      const outcome = message.value === true ? 'present' : keys.length === 1 ? 'missed' : undefined;
      for (const item of keys) noteItem(outcome, record, log, item);
    } else if (traits.effect !== 'read') for (const item of keys) noteItem(outcomeOf(item.effect), record, log, item);
    else if (items.length < keys.length && record.diagnostics.length === 0 && !message.facts?.isPartial) {
      if (items.some(({ key }) => key === undefined)) return;
      const found = new Set(items.map(({ key = null }) => likenessHash(key, undefined)));
      for (const item of keys)
        if (!found.has(likenessHash(item.key ?? null, undefined))) noteItem('missed', record, log, item);
    }
  }

  return {
    codes: ['key-type-mismatch', 'key-mismatch'],
    explains: ['hot-key', 'single-gets'],
    explainsAtTarget: ['misses'],
    response(record, log) {
      const { request, message } = record;
      if (!request || request.sharesId) return;
      const { key, keyType, keyForm, traits, n } = request;
      if (key !== undefined) {
        const outcome = message.status === 'error' ? undefined : outcomeOfCall(request, record);
        if (outcome) memory.note(outcome, record, log, key, keyType ?? apparentType(key), keyForm);
        return;
      }
      const keys = awaited.get(n)?.keys;
      if (keys) awaited.delete(n);
      if (message.status === 'error') return;
      if (keys) bulkAnswered(record, request, keys, log);
      else if (traits.effect === 'clear') memory.cleared(record.target);
    },
    facts(record, log) {
      const { kind, message, traits } = record;
      const { entries, items, effect } = message.facts ?? {};
      if (kind === 'request') {
        if (entries) awaitReply(record, entries);
      } else if (effect === 'clear') memory.cleared(record.target);
      else if (entries)
        for (const entry of entries) noteItem(entry.size > 0 ? 'present' : undefined, record, log, entry);
      else if (items) {
        const usual = traits.effect === 'read' ? 'read' : effect;
        for (const item of items) noteItem(outcomeOf(item.effect ?? usual), record, log, item);
      } else if (effect) noteItem(outcomeOf(effect), record, log, message);
    },
    forget: () => memory.resample(),
    conclude: () => mismatches.by(({ gets }) => gets.count).flatMap(([group]) => episodesOf(group)),
  };
}
