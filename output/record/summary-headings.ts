import type { TrafficRecord } from '../../records/record.ts';
import { clip, padEnd, widthOf } from '../../records/text/terminal-text.ts';
import type { Paint } from '../text/colour.ts';
import { Phrase } from '../text/text-buffer.ts';
import type { Tone } from '../text/tone.ts';
import { KIND_MARKS, outcomeOf, toneOf } from './summary-text.ts';

const MOST = { protocol: 24, op: 48, target: 32 } as const;
const MOST_KEPT = 10_000;
/** Headings with a longer name are not cached, to bound memory. */
const LONGEST_KEPT = 256;

/** The parts of a summary line that many lines share. */
export interface Heading {
  readonly protocol: string;
  readonly op: string;
  readonly target: string;
  /** From the protocol to the target. */
  readonly phrase: Phrase;
  /** The padding to write after it, if anything follows. */
  readonly padding: number;
  readonly outcome: Phrase;
  readonly tone: Tone;
  readonly outcomeWidth: number;
}

type ByOperation = Map<string, (Heading | undefined)[]>;

const VARIANTS = 16;

function variantOf({ kind, message: { status } }: TrafficRecord): number {
  const ofStatus = status === undefined ? 0 : status === 'ok' ? 1 : status === 'miss' ? 2 : 3;
  return ofStatus + (kind === 'request' ? 0 : kind === 'response' ? 4 : kind === 'event' ? 8 : 12);
}

export class Headings {
  /** The widest cell of each column so far. One that has had no content takes no room. */
  private readonly widths = { protocol: 0, op: 0, target: 0 };
  /** By target, operation and variant. */
  private readonly kept = new Map<string, ByOperation>();
  /** The latest for each variant, under a hash of the operation and the target. Most lines find theirs here. */
  private readonly recent = new Array<Heading | undefined>(256 * VARIANTS).fill(undefined);
  private count = 0;

  constructor(private readonly paint: Paint) {}

  of(record: TrafficRecord): Heading {
    const { target = '', op = '', protocol } = record;
    const variant = variantOf(record);
    const slot = (((record.code ?? 0) + 37 * target.length) & 0xff) * VARIANTS + variant;
    let known = this.recent[slot];
    if (known === undefined || known.target !== target || known.op !== op || known.protocol !== protocol)
      known = this.recent[slot] = this.kept.get(target)?.get(op)?.[variant];
    return known?.protocol === protocol ? known : this.keep(record, this.make(record));
  }

  widen(column: keyof typeof MOST, width: number): void {
    if (width <= this.widths[column]) return;
    this.widths[column] = width;
    this.forget();
  }

  private make(record: TrafficRecord): Heading {
    const tone = toneOf(record);
    const outcome = outcomeOf(record);
    const protocol = this.paint(this.cell('protocol', record.protocol), 'dim');
    const mark = this.paint(KIND_MARKS[record.kind], tone);
    const padded = `${protocol}${mark} ${this.cell('op', record.op)}${this.cell('target', record.target)}`;
    const text = padded.replace(/ +$/, '');
    return {
      protocol: record.protocol,
      op: record.op ?? '',
      target: record.target ?? '',
      phrase: new Phrase(text),
      padding: padded.length - text.length,
      outcome: new Phrase(this.paint(outcome, tone)),
      tone,
      outcomeWidth: outcome.length,
    };
  }

  private cell(column: keyof typeof MOST, text = ''): string {
    const shown = clip(text, MOST[column]);
    this.widen(column, widthOf(shown));
    return this.widths[column] === 0 ? '' : padEnd(shown, this.widths[column] + 1);
  }

  private keep(record: TrafficRecord, heading: Heading): Heading {
    const { target = '', op = '' } = record;
    if (target.length + op.length > LONGEST_KEPT) return heading;
    if (++this.count > MOST_KEPT) this.forget();
    const byOp: ByOperation = this.kept.get(target) ?? new Map();
    const variants = byOp.get(op) ?? new Array<Heading | undefined>(VARIANTS).fill(undefined);
    variants[variantOf(record)] = heading;
    this.kept.set(target, byOp.set(op, variants));
    return heading;
  }

  private forget(): void {
    this.kept.clear();
    this.recent.fill(undefined);
    this.count = 0;
  }
}
