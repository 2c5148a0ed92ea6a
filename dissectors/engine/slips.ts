/** The usual slips of those who write clients. They are looked for only once something is known to be wrong. */

import { BoundedMap } from './bounded-map.ts';

export const OTHER_BYTE_ORDER = 'written in the other byte order';

export function swapped32(value: number): number {
  return (value << 24) | ((value & 0xff00) << 8) | ((value >>> 8) & 0xff00) | (value >>> 24);
}

/** A number as a diagnostic's `fix`. */
export function hexOf(value: number, littleEndian: boolean, size = 4): string {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32BE(value | 0);
  const low = bytes.subarray(4 - size);
  return (littleEndian ? low.reverse() : low).toString('hex');
}

/** A remark for a text that gives both numbers, if their bytes are each other's reverse. */
export function byteOrderRemark(found: number, right: number): string {
  return swapped32(found) === (right | 0) ? ` (it is ${OTHER_BYTE_ORDER})` : '';
}

/** A wrong id or spelling, and how it comes about. */
type WrongForm<Id> = readonly [id: Id, how: string];

/** Java's `String.hashCode`, over whichever units a client takes a text to have. */
export function hashOfUnits(units: Iterable<number>): number {
  let hash = 0;
  for (const unit of units) hash = (Math.imul(hash, 31) + unit) | 0;
  return hash;
}

const UNITS: readonly (readonly [how: string, of: (name: string) => Iterable<number>])[] = [
  ['', (name) => name.split('').map((unit) => unit.charCodeAt(0))],
  ['by code point instead of UTF-16 unit', (name) => [...name].map((point) => point.codePointAt(0) as number)],
  ['by UTF-8 byte instead of UTF-16 unit', (name) => Buffer.from(name)],
  ['by signed UTF-8 byte instead of UTF-16 unit', (name) => Int8Array.from(Buffer.from(name))],
];

/** What goes wrong with Java's hash of `right`, the simplest slip first. `others` are wrong spellings, each with its slip. */
export function nameHashSlips(right: string, others: readonly WrongForm<string>[]): WrongForm<number>[] {
  const [[rightHash], ...slips] = [[right, ''] as const, ...others].flatMap(([name, spelling]) =>
    UNITS.map(
      ([unit, of]): WrongForm<number> => [
        hashOfUnits(of(name)),
        `hashed ${[spelling, unit].filter(Boolean).join(' and ')}`,
      ],
    ),
  ) as [WrongForm<number>, ...WrongForm<number>[]];
  return [...slips, [swapped32(rightHash), OTHER_BYTE_ORDER] as const].filter(([hash]) => hash !== rightHash);
}

const MOST_UNEXAMINED = 256;
const MOST_WRONG_IDS = 8192;

/** Traces an unknown id to the latest known things. Their wrong ids are worked out only when one is asked for. */
export class SlipIndex<Id, Meant> {
  private readonly unexamined = new BoundedMap<Id, true>(MOST_UNEXAMINED);
  private readonly byWrongId = new BoundedMap<Id, Meant>(MOST_WRONG_IDS);

  constructor(private readonly wrongIdsOf: (rightId: Id) => Iterable<readonly [Id, Meant]>) {}

  add(rightId: Id): void {
    this.unexamined.set(rightId, true);
  }

  find(id: Id): Meant | undefined {
    if (this.unexamined.size > 0) {
      for (const rightId of this.unexamined.keys())
        for (const [wrong, meant] of [...this.wrongIdsOf(rightId)].reverse()) this.byWrongId.set(wrong, meant);
      this.unexamined.clear();
    }
    return this.byWrongId.get(id);
  }
}
