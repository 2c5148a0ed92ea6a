import { groupBy, least, median, weightOf } from '../numbers.ts';
import type { Call, Sample } from '../windows/sample.ts';
import type { CallKind, Observation } from './observation.ts';

const TIME_BLOCKS = 8;
const FEWEST_FOR_MEDIAN = 8;
/** However slow they are throughout, calls for one key and statements are expected to take no longer than this. */
const HIGHEST_USUAL_MICROS = { simple: 20_000, statement: 40_000 };
/** Times the latency of the same operation on other targets. */
const TIMES_NAMESAKES = 2;
/** A cold server may take this long. */
export const COLD_MICROS = 5e6;

export class Kind implements CallKind {
  readonly members: Observation[] = [];
  namesakes: readonly Kind[] = [];
  private readonly known: { blocks?: Observation[][]; micros?: number; bytes?: number; usual?: number } = {};

  constructor(readonly call: Call) {}

  get isSimple(): boolean {
    const { traits, key } = (this.members[0] as Observation).sample;
    return traits.session !== undefined || (key !== undefined && !traits.runsCode && !traits.blocks);
  }

  get blocks(): Observation[][] {
    if (this.known.blocks) return this.known.blocks;
    const { members } = this;
    const [first, last] = [members[0]?.step ?? 0, members.at(-1)?.step ?? 0];
    const byTime = groupBy(members, ({ step }) => Math.floor((TIME_BLOCKS * (step - first)) / (last - first + 1)));
    const firstQuarter = (byTime.get(0) ?? []).concat(byTime.get(1) ?? []);
    const byEnd = (end: 'client' | 'clientName' | 'server'): Observation[][] => {
      const groups = [...groupBy(members, ({ sample }) => sample.call[end]).values()];
      return groups.length > 1 ? groups : [];
    };
    this.known.blocks = [
      ...byTime.values(),
      firstQuarter,
      ...byEnd('client'),
      ...byEnd('clientName'),
      ...byEnd('server'),
    ];
    return this.known.blocks;
  }

  get quietMicros(): number {
    this.known.micros ??= this.quietest(({ micros }) => micros);
    return this.known.micros;
  }

  get quietBytes(): number {
    this.known.bytes ??= this.quietest(({ bytes }) => bytes);
    return this.known.bytes;
  }

  get usualMicros(): number {
    this.known.usual ??= Math.min(this.quietMicros, this.limitMicros);
    return this.known.usual;
  }

  /** On each server, the calls of new connections that began before the first of this kind was answered. */
  markCold(): void {
    const { traits } = (this.members[0] as Observation).sample;
    if (this.call.statement !== undefined && !traits.warmsUp) return;
    if (!this.members.some(({ sample }) => sample.isYoung)) return;
    for (const ofServer of groupBy(this.members, ({ sample }) => sample.call.server).values()) {
      const warmAt = least(ofServer, ({ sample }) => sample.end);
      for (const it of ofServer)
        it.isCold = it.sample.isYoung && it.sample.start <= warmAt && it.sample.micros < COLD_MICROS;
    }
  }

  private get limitMicros(): number {
    const { traits } = (this.members[0] as Observation).sample;
    if (this.isSimple) {
      const others = this.namesakes.filter((it) => it !== this && it.members.length >= FEWEST_FOR_MEDIAN).slice(0, 16);
      return Math.min(HIGHEST_USUAL_MICROS.simple, TIMES_NAMESAKES * least(others, (it) => it.quietMicros));
    }
    const shouldBePrompt = !traits.blocks && (this.call.statement !== undefined || traits.runsCode);
    return shouldBePrompt ? HIGHEST_USUAL_MICROS.statement : Number.POSITIVE_INFINITY;
  }

  /** Infinite if none was answered. */
  private quietest(measure: (sample: Sample) => number): number {
    const isAnswer = ({ sample }: Observation): boolean =>
      sample.isPaired && sample.outcome !== 'error' && sample.outcome !== 'unanswered';
    const medianOf = (block: readonly Observation[]): number => median(block, ({ sample }) => measure(sample));
    const blocks = this.blocks.map((it) => it.filter(isAnswer)).filter((it) => weightOf(it) >= FEWEST_FOR_MEDIAN);
    // The first few show what was usual if the rest are all worse.
    const earliest = this.members.filter(isAnswer).slice(0, FEWEST_FOR_MEDIAN);
    return earliest.length > 0 ? least([earliest, ...blocks], medianOf) : Number.POSITIVE_INFINITY;
  }
}
