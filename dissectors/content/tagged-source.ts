import type { Value } from '../engine/value.ts';
import { type Kind, Place, priceOfSize, refuseText, requireEvidence } from './evidence.ts';
import { type Entry, type Item, listOf, mapOf, plain } from './items.ts';
import { Source } from './source.ts';

/** The price of choosing among the few forms of one kind, such as the widths of an integer. */
const FORM_PRICE = 2;

/** What MessagePack and CBOR share: each value begins with a byte that gives its kind, and perhaps its size. */
export abstract class TaggedSource extends Source {
  protected abstract item(place: Place, depth: number): Item;

  document(): Value {
    if (this.isGuess) refuseText(this.bytes);
    const item = this.item(new Place('root'), 0);
    this.expectEnd();
    if (this.isGuess) requireEvidence(this.evidence);
    return plain(item);
  }

  /** Weighs a first byte that leaves the value to the bytes behind it. */
  protected weigh(place: Place, kind: Kind): void {
    this.evidence += 8 - place.priceOf(kind) - FORM_PRICE;
  }

  /** Weighs a first byte that is a small integer. A zero shows nothing, since any padding has it. */
  protected weighSmall(place: Place, byte: number, magnitude: number): void {
    const evidence = 8 - place.priceOf('integer') - priceOfSize(magnitude) - (byte === magnitude ? 1 : 3);
    this.evidence += byte === 0 ? Math.min(evidence, 0) : evidence;
  }

  /** Weighs a first byte and the `width` bytes of a size behind it. Writers take the shortest form. */
  protected weighSize(place: Place, kind: Kind, size: number, width: number, isShortest: boolean): void {
    if (size > this.left) this.fail('it is cut short');
    if (isShortest) this.evidence += 8 * (1 + width) - place.priceOf(kind) - priceOfSize(size);
    else this.evidence -= place.priceOf(kind);
  }

  /** `hasMore` is asked before each item, with the number read so far. */
  protected list(hasMore: (count: number) => boolean, depth: number): Value[] {
    const place = new Place('item');
    const items: Item[] = [];
    while (hasMore(items.length)) items.push(this.item(place, depth + 1));
    return listOf(items);
  }

  protected map(hasMore: (count: number) => boolean, depth: number): Value {
    const [keys, values] = [new Place('key'), new Place('value')];
    const entries: Entry[] = [];
    while (hasMore(entries.length)) entries.push([this.item(keys, depth + 1), this.item(values, depth + 1)]);
    // No writer repeats a key, but a list of numbers in the other format can look as if one did.
    if (this.isGuess && new Set(entries.map(([key]) => key)).size < entries.length) this.fail('a key is repeated');
    return mapOf(entries);
  }
}
