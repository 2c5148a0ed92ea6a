import { BoundedMap, BYTES_PER_ENTRY } from '../../../dissectors/engine/bounded-map.ts';
import { type KeyForm, LONGEST_COMPARED_KEY } from '../../../dissectors/engine/key-form.ts';
import type { Software } from '../../../dissectors/engine/message.ts';
import { footprintOf, holdsBytes, type Value } from '../../../dissectors/engine/value.ts';
import type { ConnectionInfo } from '../../../records/connection-info.ts';
import type { TrafficRecord } from '../../../records/record.ts';
import { type Case, caseOf } from '../../case.ts';
import type { ConnectionLog } from '../../connection-log.ts';
import type { Groups } from './groups.ts';
import { type Difference, differencesOf, isSameKey, likenessHash, textHash, type WrittenKey } from './key-likeness.ts';
import type { TrafficState } from './traffic-state.ts';

/** So many keys of a target are all remembered. Then the share of hashes that is taken halves with every `STEP` more. */
const SAMPLE = 1000;
const STEP = 500;
const MOST_ENTRIES = 40_000;
const MOST_UNOPENED = 10_000;
const MOST_FORMS = 8;
const FOUND_BITS = 15;
const LARGEST_KEY = 8 * LONGEST_COMPARED_KEY;

export type Outcome = 'present' | 'missed' | 'removed';

export interface Sighting extends WrittenKey {
  readonly n: number;
  readonly connection: ConnectionInfo;
  readonly software: Software | undefined;
}

interface Present extends Sighting {
  /** How often its target had been cleared when it was last there, or -1 once it is gone. */
  clears: number;
}

export interface Miss extends Sighting {
  readonly get: Case;
  /** Its record has the status `miss`, unlike that of a bulk get or a test. */
  readonly isGet: boolean;
  count: number;
}

/** What was seen of the keys that have one likeness hash. */
interface Alike {
  readonly target: TargetKeys;
  readonly present: readonly Present[];
  /** It waits for a look-alike to be written. */
  missed: Miss | undefined;
  readonly size: number;
}

interface Unopened extends Present {
  readonly target: TargetKeys;
  readonly contents: TrafficRecord['contents'];
}

class TargetKeys {
  seed: number | undefined;
  clears = 0;
  sampled = 0;
  /** A key that holds bytes has missed, so the contents of keys matter. */
  opens = false;
  type: string | undefined;
  private hasSeveralTypes = false;

  /** A new `salt` has all its keys looked at again. */
  constructor(public salt: number) {}

  admits(hash: number, type: string | undefined): boolean {
    this.type ??= type;
    this.hasSeveralTypes ||= type !== this.type;
    const level = this.sampled < SAMPLE ? 0 : 1 + Math.floor((this.sampled - SAMPLE) / STEP);
    if ((hash & ((1 << level) - 1)) !== 0) return this.hasSeveralTypes;
    this.sampled++;
    return true;
  }
}

function exactHash(key: string | number | boolean, salt: number): number {
  if (typeof key === 'number' && (key | 0) === key) return Math.imul(key ^ salt, 0x9e3779b1);
  const text = typeof key === 'string' ? key : `${key}`;
  const length = Math.min(text.length, LONGEST_COMPARED_KEY);
  let hash = salt;
  for (let i = 0; i < length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x9e3779b1);
  return hash;
}

const sizeOf = ({ key, keyForm }: WrittenKey): number =>
  BYTES_PER_ENTRY + 2 * footprintOf(key, LARGEST_KEY) + (keyForm?.bytes?.length ?? 0);

/** Remembers a sample of the keys with their forms, and tells of each miss that has a look-alike. */
export class KeyMemory {
  private readonly targets: Groups<TargetKeys>;
  /** The exact hashes of plain keys that were lately there. */
  private readonly found = new Int32Array(2 ** FOUND_BITS);
  private salts = 0;
  private readonly alike = new BoundedMap<number, Alike>(MOST_ENTRIES, ({ size }) => size);
  private readonly unopened = new BoundedMap<string, Unopened>(MOST_UNOPENED, sizeOf);

  constructor(
    traffic: TrafficState,
    private readonly onMismatch: (miss: Miss, present: Sighting, differences: Difference[]) => void,
  ) {
    this.targets = traffic.groups(() => new TargetKeys(this.newSalt()));
  }

  cleared(name: string | undefined): void {
    const target = this.targets.of(name);
    target.clears++;
    target.salt = this.newSalt();
  }

  private newSalt(): number {
    return Math.imul(++this.salts, 0x9e3779b1) >> 2;
  }

  /** Makes room in the samples for the keys of a later time. */
  resample(): void {
    for (const [target] of this.targets.all) target.sampled = 0;
    this.found.fill(0);
  }

  note(
    outcome: Outcome,
    record: TrafficRecord,
    log: ConnectionLog,
    key: Value,
    keyType: string | undefined,
    keyForm: KeyForm | undefined,
  ): void {
    const target = this.targets.of(record.target);
    if (keyForm === undefined && keyType === target.type && typeof key !== 'object') {
      // Most calls find a plain key that was found before, which is no news.
      const hash = exactHash(key, target.salt);
      const slot = hash >>> (32 - FOUND_BITS);
      if (outcome === 'present' && this.found[slot] === hash) return;
      this.found[slot] = outcome === 'present' ? hash : 0;
    }
    this.remember(outcome, record, log, target, key, keyType, keyForm);
  }

  private remember(
    outcome: Outcome,
    record: TrafficRecord,
    { software }: ConnectionLog,
    target: TargetKeys,
    written: Value,
    keyType: string | undefined,
    keyForm: KeyForm | undefined,
  ): void {
    if (keyForm ? keyForm.bytes === undefined : footprintOf(written, LARGEST_KEY) > LONGEST_COMPARED_KEY) return;
    const { target: name, n, connection } = record;
    target.seed ??= textHash(`${connection.protocol} ${name}`);
    let key = written;
    if (holdsBytes(written)) {
      if (!target.opens) {
        const identity = `${target.seed} ${keyForm?.bytes ?? JSON.stringify(written)}`;
        const known = this.unopened.get(identity);
        const clears = outcome === 'present' ? target.clears : -1;
        if (known) known.clears = clears;
        if (!known && outcome === 'present') {
          const { contents } = record;
          this.unopened.set(identity, { key, keyType, keyForm, n, connection, software, clears, target, contents });
        }
        if (known || outcome !== 'missed') return;
        this.openKeysOf(target);
      }
      key = record.opened(written);
      if (footprintOf(key, LARGEST_KEY) > LARGEST_KEY) return;
    }
    const hash = likenessHash(key, keyType) ^ target.seed;
    const alike = this.alike.get(hash);
    if (alike ? alike.target !== target : outcome === 'removed' || !target.admits(hash, keyType)) return;
    for (const known of alike?.present ?? []) {
      if (!isSameKey(known, key, keyType, keyForm)) continue;
      known.clears = outcome === 'present' ? target.clears : -1;
      return;
    }
    if (outcome === 'present')
      this.addPresent(hash, target, { key, keyType, keyForm, n, connection, software, clears: target.clears });
    else if (outcome === 'missed') {
      const isGet = record.message.status === 'miss';
      const get = { ...caseOf(record), key: written, keyType };
      this.addMiss(hash, target, { key, keyType, keyForm, n, connection, software, get, isGet, count: 1 });
    }
  }

  private openKeysOf(target: TargetKeys): void {
    target.opens = true;
    for (const [identity, { contents, target: its, ...one }] of this.unopened) {
      if (its !== target) continue;
      this.unopened.delete(identity);
      const key = contents?.open(one.key) ?? one.key;
      if (footprintOf(key, LARGEST_KEY) > LARGEST_KEY) continue;
      const hash = likenessHash(key, one.keyType) ^ (target.seed ?? 0);
      if (this.alike.has(hash) || target.admits(hash, one.keyType)) this.addPresent(hash, target, { ...one, key });
    }
  }

  private addPresent(hash: number, target: TargetKeys, one: Present): void {
    const { present = [], missed, target: owner = target } = this.alike.get(hash) ?? {};
    if (owner !== target || present.length >= MOST_FORMS) return;
    const isSettled =
      missed && (isSameKey(missed, one.key, one.keyType, one.keyForm) || this.compare(missed, [one], target));
    this.keep(hash, target, [...present, one], isSettled ? undefined : missed);
  }

  private addMiss(hash: number, target: TargetKeys, miss: Miss): void {
    const { present = [], missed } = this.alike.get(hash) ?? {};
    // Its own form may be one of those for which there was no room.
    if (present.length >= MOST_FORMS || this.compare(miss, present, target)) return;
    if (missed && isSameKey(missed, miss.key, miss.keyType, miss.keyForm)) missed.count++;
    else this.keep(hash, target, present, miss);
  }

  private keep(hash: number, target: TargetKeys, present: readonly Present[], missed: Miss | undefined): void {
    const size = present.reduce((sum, one) => sum + sizeOf(one), missed ? 2 * sizeOf(missed) : 0);
    this.alike.set(hash, { target, present, missed, size });
  }

  private compare(miss: Miss, forms: readonly Present[], { clears }: TargetKeys): boolean {
    const isOtherType = ({ keyType }: Present): number => Number(keyType !== miss.keyType);
    for (const one of forms.toSorted((a, b) => isOtherType(a) - isOtherType(b))) {
      const differences = differencesOf(miss, one);
      // A key that is gone would have been missed in any form. Another type is a fault all the same.
      if (differences.length === 0 || (one.clears !== clears && differences[0]?.kind !== 'type')) continue;
      this.onMismatch(miss, one, differences);
      return true;
    }
    return false;
  }
}
