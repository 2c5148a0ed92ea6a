import type { TrafficRecord } from '../../records/record.ts';
import { formatMicros } from '../../records/text/quantities.ts';
import { clip } from '../../records/text/terminal-text.ts';
import { decimalsOf, perSecond } from '../../records/text/time.ts';
import { paintSpans } from '../text/colour.ts';
import { Phrases } from '../text/phrases.ts';
import { digitsIn, Phrase } from '../text/text-buffer.ts';
import type { Clock } from './clock.ts';
import { outcomeOf } from './summary-text.ts';
import { headline, LONGEST_NAME, whereabouts } from './tree-text.ts';
import type { Destination } from './writer.ts';

const [NEWLINE, HASH] = [0x0a, 0x23];
const SMALLEST_WITH_COMMA = 1000;
const [BYTES, REQUEST, AFTER, PACKET] = [' bytes', ', request #', ', after ', 'Z  packet '].map(
  (text) => new Phrase(text),
) as [Phrase, Phrase, Phrase, Phrase];
const secondOf = perSecond((text) => new Phrase(`${text}.`));

/** The two lines above a tree. For a plain message of a capture, it writes what `headline` and `whereabouts` give, piece by piece. */
export class TreeHeadings {
  private readonly words = new Phrases<string>();
  private readonly latencies = new Phrases<number>();
  private readonly routes = new WeakMap<
    object,
    Partial<Record<TrafficRecord['from'], Phrase>> & { readonly name: string | undefined }
  >();

  constructor(
    private readonly output: Destination,
    private readonly clock: Clock | undefined,
  ) {}

  write(record: TrafficRecord): void {
    const { pending, paint, isColoured } = this.output;
    const start = pending.length;
    if (!isColoured && !this.clock && this.copyHeadline(record) && this.copyPlace(record)) return;
    pending.cut(start);
    const where = whereabouts(record, this.clock?.(record)?.trim());
    pending.text(`${paintSpans(headline(record), paint)}\n${where && `${paint(where, 'dim')}\n`}`);
  }

  private copyHeadline(record: TrafficRecord): boolean {
    const { pending } = this.output;
    const { n, kind, message, op, request, latencyUs, size = 0 } = record;
    if (message.dialect || !op || op.length > LONGEST_NAME || size < 2 || size >= SMALLEST_WITH_COMMA) return false;
    pending.mark(HASH);
    this.number(n);
    pending.phrase(this.word(record.protocol));
    pending.phrase(this.word(kind));
    pending.phrase(this.word(op));
    if (kind === 'response' && message.status) pending.phrase(this.word(outcomeOf(record)));
    pending.spaces(2);
    this.number(size);
    pending.phrase(BYTES);
    if (request) {
      pending.phrase(REQUEST);
      this.number(request.n);
    }
    if (latencyUs !== undefined) {
      pending.phrase(AFTER);
      pending.phrase(this.latencies.get(latencyUs) ?? this.latencies.keep(latencyUs, formatMicros(latencyUs)));
    }
    pending.mark(NEWLINE);
    return true;
  }

  private copyPlace(record: TrafficRecord): boolean {
    const { pending } = this.output;
    const { at, from, connection } = record;
    const second = secondOf(at);
    if (!second || !at.packet || at.digits < 1 || at.digits > 9 || !connection.wire) return false;
    const [name, known] = [connection.clientName, this.routes.get(connection.wire)];
    const routes = known && known.name === name ? known : { name };
    if (!routes[from]) {
      routes[from] = new Phrase(
        `  conn ${connection.conn}  ${record.src} → ${record.dst}${name ? `  client ${name}` : ''}\n`,
      );
      this.routes.set(connection.wire, routes);
    }
    pending.phrase(second);
    pending.digits(decimalsOf(at), at.digits);
    pending.phrase(PACKET);
    this.number(at.packet);
    pending.phrase(routes[from]);
    return true;
  }

  private word(text: string): Phrase {
    return this.words.get(text) ?? this.words.keep(text, ` ${clip(text, LONGEST_NAME)}`);
  }

  private number(number: number): void {
    this.output.pending.digits(number, digitsIn(number));
  }
}
