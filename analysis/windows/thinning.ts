/** Makes a window's samples fewer, and keeps its counts exact for as long as it can. */

import { groupBy, sum, weightOf } from '../numbers.ts';
import { bandOf, type Sample } from './sample.ts';

/** The highest limit on each of these sizes at which they add up to no more than `room`. */
export function fairShare(sizes: readonly number[], room: number): number {
  let left = room;
  for (const [index, size] of sizes.toSorted((a, b) => a - b).entries()) {
    if (size * (sizes.length - index) > left) return Math.max(1, Math.floor(left / (sizes.length - index)));
    left -= size;
  }
  return Number.POSITIVE_INFINITY;
}

/** If a window keeps fewer of its calls than this, the report says so. */
const MOST_CALLS = 0.75;

const callsIn = (samples: readonly Sample[]): number => new Set(samples.map(({ call }) => call)).size;

export const strataIn = (samples: readonly Sample[]): number => sum([...groupBy(samples, bandOf).values()], callsIn);

export class Thinner {
  /** Many calls have been dropped, and others weigh more for them. */
  hasEstimates = false;
  /** In the latest thinning: the weight of the heaviest sample that may have been dropped. */
  grain = 0;
  /** Its own generator, so that one input always gives one report. */
  private seed = 1;

  /** Each band gets the same room, so the rare slow and failed exchanges outlast the common ones. */
  thin(samples: readonly Sample[], room: number): Sample[] {
    this.grain = 0;
    const bands = [...groupBy(samples, bandOf).values()];
    const share = fairShare(
      bands.map(({ length }) => length),
      room,
    );
    const kept = bands.flatMap((band) => (band.length <= share ? band : this.thinBand(band, share)));
    this.hasEstimates ||= callsIn(kept) < MOST_CALLS * callsIn(samples);
    return kept;
  }

  private thinBand(band: readonly Sample[], room: number): Sample[] {
    const strata = [...groupBy(band, ({ call }) => call).values()].flatMap((ofCall) =>
      ofCall[0]?.reason ? [...groupBy(ofCall, ({ reason }) => reason?.cause).values()] : [ofCall],
    );
    const share = fairShare(
      strata.map(({ length }) => length),
      room,
    );
    const merged = strata.flatMap((stratum) => this.merge(stratum, share));
    return merged.length <= room ? merged : this.drawByPriority(merged, room);
  }

  /** Neighbours in time become one. Each is as likely to stand for them as its share of their weight. */
  private merge(stratum: Sample[], room: number): Sample[] {
    if (stratum.length <= room) return stratum;
    const quota = weightOf(stratum) / room;
    const merged: Sample[] = [];
    let [passed, latest] = [0, -1];
    for (const sample of stratum.sort((a, b) => a.first - b.first)) {
      const slot = Math.floor((passed + sample.weight / 2) / quota);
      passed += sample.weight;
      const before = slot === latest ? merged.pop() : undefined;
      latest = slot;
      const isKept = !before || this.random() * (before.weight + sample.weight) < sample.weight;
      const [kept, gone] = isKept ? [sample, before] : [before, sample];
      if (gone) kept.take(gone.weight, gone.first, gone.last, gone.until);
      merged.push(kept);
    }
    return merged;
  }

  /** Priority sampling, after Duffield, Lund and Thorup: heavy samples stay as they are, and sums stay unbiased. */
  private drawByPriority(samples: readonly Sample[], room: number): Sample[] {
    const ranked = samples
      .map((sample) => ({ sample, priority: sample.weight / this.random() }))
      .sort((a, b) => b.priority - a.priority);
    const threshold = ranked[room]?.priority ?? 0;
    this.grain = Math.max(this.grain, threshold);
    return ranked.slice(0, room).map(({ sample }) => {
      sample.weight = Math.max(sample.weight, threshold);
      return sample;
    });
  }

  /** Above 0 and below 1. */
  private random(): number {
    this.seed = (this.seed * 48_271) % 2_147_483_647;
    return this.seed / 2_147_483_647;
  }
}
