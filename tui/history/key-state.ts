import { createHash } from 'node:crypto';
import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import type { Value } from '../../dissectors/engine/value.ts';
import { type Span, span } from '../../output/text/tone.ts';
import { difference, inside, type Shown, show } from './difference.ts';

const MOST_OLDER = 10_000;
const VALUE_WIDTH = 200;

/** What a key holds. Null is nothing. */
export type Held = Shown | null;

/** Who gave the key a value: the record, and the one that confirmed it. */
export interface Writer {
  readonly n: number;
  readonly doneAt: number;
}

const fingerprint = ({ value }: Shown): string =>
  createHash('sha1')
    .update(JSON.stringify(value, (_, part: Value) => inside(part)))
    .digest('base64');

/** Empty if nothing changed. `before` is undefined if it is not known. */
function describeChange(before: Held | undefined, after: Held): string {
  if (after === null) return before === null ? '' : 'absent';
  return before ? difference(before, after) : show(after, VALUE_WIDTH);
}

/** What the traffic so far says that a key holds, and the words for each next step. */
export class KeyState {
  /** The value before, whether it was written or only read. */
  private seen: Held | undefined;
  private written: (Writer & { readonly held: Held }) | undefined;
  /** The values so far, with the record that wrote or first showed each. */
  private readonly older = new BoundedMap<string, Writer>(MOST_OLDER);

  /** A transaction's own view, which begins as this one. */
  fork(): KeyState {
    return Object.assign(new KeyState(), { seen: this.seen, written: this.written });
  }

  /** Takes over what a transaction has left. */
  commit({ written }: KeyState, doneAt: number): void {
    if (written) this.write(written.held, { n: written.n, doneAt });
    else this.lose();
  }

  /** `previous` is what the server says was there. */
  write(held: Held, writer: Writer, previous?: Held): Span {
    const before = previous === undefined ? this.seen : previous;
    this.seen = held;
    this.written = { ...writer, held };
    if (held === null) return span(before === null ? 'was absent' : 'removed');
    this.older.set(fingerprint(held), writer);
    const change = describeChange(before, held);
    return change ? span(before === null ? `new: ${change}` : change) : span('unchanged', 'dim');
  }

  /** A write that was not done, set against the value that stayed. */
  refuse(held: Held): string {
    return held === null ? '' : describeChange(this.seen, held);
  }

  /** Something has happened whose result the traffic does not show. */
  lose(): void {
    this.seen = this.written = undefined;
  }

  /** `askedAt` is the number of the read's request. */
  read(held: Held, n: number, askedAt: number): Span {
    const { seen, written } = this;
    const change = describeChange(written ? written.held : seen, held);
    if (!written || !change) {
      this.seen = held;
      if (held && change) this.older.set(fingerprint(held), { n, doneAt: n });
      return change ? span(change) : span(held ? `unchanged: ${show(held, VALUE_WIDTH)}` : 'absent', 'dim');
    }
    if (askedAt < written.doneAt) return span(`while #${written.n} was under way: ${change}`);
    const source = held ? this.older.get(fingerprint(held)) : undefined;
    // The server may have done two writes that overlapped in either order.
    if (source && source.doneAt > written.n)
      return span(`the value of #${source.n}, which raced #${written.n}: ${change}`, 'warning');
    if (source) return span(`STALE, the value of #${source.n}, not of #${written.n}: ${change}`, 'error');
    this.seen = held;
    if (held === null) return span(`absent, although #${written.n} wrote it: expired or evicted?`, 'warning');
    return span(
      `${written.held ? 'not what' : 'there, although'} #${written.n} ${written.held ? 'wrote' : 'removed it'}: ${change}`,
      'warning',
    );
  }

  /** An event may come late, or tell of a write by a client that was not captured. */
  hear(held: Held, n: number): Span {
    const { seen, written } = this;
    if (seen !== undefined && !describeChange(seen, held)) {
      if (held === null) return span('removed', 'dim');
      return span(written ? `the value of #${written.n}` : 'unchanged', 'dim');
    }
    const source = held ? this.older.get(fingerprint(held)) : undefined;
    if (source === undefined) return this.write(held, { n, doneAt: n });
    // It is late, or someone has written that value again, so no read can be called stale by it.
    this.written = undefined;
    return span(`the earlier value of #${source.n}: ${describeChange(seen, held)}`);
  }
}
