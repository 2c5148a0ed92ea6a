import { bandOf, type Sample } from '../windows/sample.ts';

/** The weight of one second in a usual rate. */
const SMOOTHING = 1 / 60;
/** What was never seen is taken to come so often in a second, so that its first time is a surprise. */
const RAREST = { bad: 0.001, good: 0.1 };
/** A log-likelihood ratio. */
const SURPRISE = 5.5;
/** A change needs a few seconds to be concluded. */
const UNEASY_SECONDS = 4;
/** Nothing quicker does harm unless it is common. */
const NOTABLE_MICROS = 20_000;
const MOST_STREAMS = 4096;

/** Exchanges of one call, outcome, latency and size. `more` and `fewer` are Page's cumulative sums. */
interface Stream {
  readonly rarest: number;
  count: number;
  rate: number;
  more: number;
  fewer: number;
}

/** Says whether the latest seconds differ from those before. It concludes nothing: it only spares the search in steady traffic. */
export class Unrest {
  private readonly streams = new Map<string, Stream>();
  private seconds = 0;
  private uneasyUntil = UNEASY_SECONDS;

  get isUneasy(): boolean {
    return this.seconds < this.uneasyUntil;
  }

  /** Takes the samples of one second. */
  add(samples: readonly Sample[]): void {
    let isSurprised = false;
    for (const sample of samples) {
      const stream = this.streamOf(sample);
      if (stream) stream.count += sample.weight;
      else isSurprised = true;
    }
    const weight = Math.max(SMOOTHING, 1 / ++this.seconds);
    for (const [name, stream] of this.streams) {
      const { count, rarest } = stream;
      const usual = Math.max(rarest, stream.rate);
      const high = Math.max(2 * usual, usual + 1);
      stream.more = Math.max(0, stream.more + count * Math.log(high / usual) - (high - usual));
      stream.fewer = Math.max(0, stream.fewer + 0.75 * stream.rate - count * Math.log(4));
      stream.rate += weight * (count - stream.rate);
      stream.count = 0;
      if (Math.max(stream.more, stream.fewer) >= SURPRISE) {
        isSurprised = true;
        stream.more = stream.fewer = 0;
      }
      if (stream.rate < rarest && stream.more === 0) this.streams.delete(name);
    }
    if (isSurprised) this.uneasyUntil = this.seconds + UNEASY_SECONDS;
  }

  /** Clients come and go, so they are told apart only in what went badly. */
  private streamOf(sample: Sample): Stream | undefined {
    const { call, outcome, micros, traits } = sample;
    const isBad = outcome === 'error' || outcome === 'unanswered' || (micros >= NOTABLE_MICROS && !traits.consumes);
    const client = isBad || outcome !== 'ok' ? call.client : '';
    const name = `${bandOf(sample)} ${call.server} ${client} ${call.op} ${call.statement ?? call.target}`;
    if (!this.streams.has(name) && this.streams.size < MOST_STREAMS)
      this.streams.set(name, { rarest: isBad ? RAREST.bad : RAREST.good, count: 0, rate: 0, more: 0, fewer: 0 });
    return this.streams.get(name);
  }
}
