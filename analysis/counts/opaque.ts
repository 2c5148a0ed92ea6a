import { type Holder, holdsBytes, isHolder, typeOfBytes, type Value } from '../../dissectors/engine/value.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { excerpt } from '../excerpt.ts';
import { sum } from '../numbers.ts';
import type { Coverage } from '../report.ts';
import { OTHERS } from './counter.ts';

/** So many messages are all looked at, and then one in so many, on average. Opening them all would slow the report. */
const SAMPLE = { messages: 5000, bytes: 2 ** 22, oneIn: 128 };
const MOST_TYPES = 100;

function holdersIn(value: Value | undefined): Holder[] {
  if (!holdsBytes(value)) return [];
  return isHolder(value) ? [value] : Object.values(value).flatMap(holdersIn);
}

/** Of its bytes on the wire, those that stay hex. Compressed ones count with at most their own size. */
function opaqueSize({ hex, content }: Holder): number {
  const size = hex.length / 2;
  if (content === undefined) return size;
  return Math.min(size, sum(holdersIn(content), opaqueSize));
}

/** The bytes of keys and values that nothing could read, by type. */
export class OpaqueBytes {
  private isEstimate = false;
  private readonly byType = new Map<string, number>();
  private messages = 0;
  private bytes = 0;
  /** The messages that the next one stands for, and how many of them are still to pass. */
  private weight = 1;
  private left = 1;
  private seed = 1;

  add(record: TrafficRecord): void {
    if (--this.left > 0) return;
    const { message, items } = record;
    for (const part of (items ?? [message]).flatMap(({ key, value }) => [key, value]))
      for (const holder of holdersIn(holdsBytes(part) ? record.opened(part) : undefined)) this.count(holder);
    this.isEstimate ||= this.weight > 1;
    const isSampling = ++this.messages >= SAMPLE.messages || this.bytes >= SAMPLE.bytes;
    // Uneven steps, since traffic has its rhythms.
    this.seed = (this.seed * 48_271) % 2_147_483_647;
    this.weight = this.left = isSampling ? 1 + (this.seed % (2 * SAMPLE.oneIn)) : 1;
  }

  figures(allBytes: number): Pick<Coverage, 'opaqueBytes' | 'opaqueTypes' | 'opaqueIsEstimate'> {
    const counted = sum([...this.byType.values()], (bytes) => bytes);
    // An estimate may overshoot, and a protocol may have unpacked the bytes.
    const scale = Math.min(1, allBytes / counted);
    const opaqueTypes = [...this.byType]
      .map(([type, bytes]) => ({ type, bytes: Math.round(scale * bytes), share: (scale * bytes) / allBytes }))
      .sort((a, b) => b.bytes - a.bytes);
    return { opaqueBytes: sum(opaqueTypes, ({ bytes }) => bytes), opaqueTypes, opaqueIsEstimate: this.isEstimate };
  }

  private count(holder: Holder): void {
    const size = opaqueSize(holder);
    this.bytes += holder.hex.length / 2;
    if (size === 0) return;
    const full = excerpt(typeOfBytes(holder));
    const type = this.byType.has(full) || this.byType.size < MOST_TYPES ? full : OTHERS;
    this.byType.set(type, (this.byType.get(type) ?? 0) + this.weight * size);
  }
}
