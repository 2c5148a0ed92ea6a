import type { Sample } from '../windows/sample.ts';

/** The weight of one second in a usual rate. */
const SMOOTHING = 1 / 60;
/** A change needs a few seconds to be concluded. */
const UNEASY_SECONDS = 4;
const MOST_STREAMS = 4096;

/** `rarest` is the rate that is assumed of what was never seen, and `surprise` a log-likelihood ratio. */
interface Temper {
  readonly rarest: number;
  readonly surprise: number;
}
/** One long call can be a finding, and a few errors. Anything else takes many exchanges. */
const TEMPERS = {
  long: { rarest: 0.001, surprise: 5 },
  failed: { rarest: 0.001, surprise: 8 },
  other: { rarest: 0.05, surprise: 10 },
} satisfies Record<string, Temper>;
const LONG_MICROS = 250_000;

/** Exchanges of one outcome, latency and size at one server, client or call. `more` and `fewer` are Page's cumulative sums. */
interface Stream {
  readonly temper: Temper;
  count: number;
  rate: number;
  more: number;
  fewer: number;
}

const powerOfFour = (value: number, least: number): number => Math.max(0, Math.ceil(Math.log2(value / least) / 2));

function temperOf({ outcome, micros, traits }: Sample): Temper {
  if (micros >= LONG_MICROS && !traits.consumes) return TEMPERS.long;
  return outcome === 'error' ? TEMPERS.failed : TEMPERS.other;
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
    this.seconds++;
    for (const sample of samples) {
      const { call, outcome, micros, bytes } = sample;
      const slowness = powerOfFour(micros, 2000);
      const band = `${outcome} ${slowness} ${powerOfFour(bytes, 4096)}`;
      this.count(`${band} call ${call.op} ${call.statement ?? call.target}`, sample);
      this.count(`${band} server ${call.server}`, sample);
      // Clients come and go, so they are told apart only in what went less well.
      if (outcome !== 'ok' || slowness > 0) {
        this.count(`${band} client ${call.client}`, sample);
        if (call.clientName !== undefined) this.count(`${band} service ${call.clientName}`, sample);
      }
    }
    for (const [name, stream] of this.streams) this.endSecond(name, stream);
  }

  private count(name: string, sample: Sample): void {
    const stream = this.streams.get(name);
    if (stream) stream.count += sample.weight;
    else if (this.streams.size >= MOST_STREAMS) this.stir();
    else this.streams.set(name, { temper: temperOf(sample), count: sample.weight, rate: 0, more: 0, fewer: 0 });
  }

  private endSecond(name: string, stream: Stream): void {
    const { count, rate, temper } = stream;
    const usual = Math.max(temper.rarest, rate);
    const high = Math.max(2 * usual, usual + 1);
    stream.more = Math.max(0, stream.more + count * Math.log(high / usual) - (high - usual));
    stream.fewer = Math.max(0, stream.fewer + 0.75 * rate - count * Math.log(4));
    stream.rate += Math.max(SMOOTHING, 1 / this.seconds) * (count - rate);
    stream.count = 0;
    if (Math.max(stream.more, stream.fewer) >= temper.surprise) {
      stream.more = stream.fewer = 0;
      this.stir();
    }
    if (stream.rate < temper.rarest / 10 && stream.more === 0) this.streams.delete(name);
  }

  private stir(): void {
    this.uneasyUntil = this.seconds + UNEASY_SECONDS;
  }
}
