/** What keeps the number of series, and the length of their labels, bounded. */

import { createHash } from 'node:crypto';

export const OTHER = 'other';
const LONGEST_VALUE = 100;
const DIGEST_LENGTH = 8;
/** Controls, marks that turn text around, and halves of characters, which are not UTF-8. */
const UNSAFE = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu;

/** A name that had to be changed ends in a digest, so that two names stay two series. */
function labelValueOf(name: string): string {
  if (name.length <= LONGEST_VALUE && name.search(UNSAFE) < 0) return Buffer.from(name).toString();
  const digest = createHash('sha256').update(name, 'utf16le').digest('hex').slice(0, DIGEST_LENGTH);
  return Buffer.from(`${name.slice(0, LONGEST_VALUE - DIGEST_LENGTH - 1).replace(UNSAFE, '_')}~${digest}`).toString();
}

/** The values of one label. Those that come after the first `most` are `other`. */
export class LabelValues {
  private readonly known = new Map<string, string>();

  constructor(
    private readonly most: number,
    private readonly onOverflow: () => void,
  ) {}

  of(name: string): string {
    const known = this.known.get(name);
    if (known !== undefined) return known;
    const value = labelValueOf(name);
    if (this.known.has(value)) return value;
    if (this.known.size >= this.most) {
      this.onOverflow();
      return OTHER;
    }
    this.known.set(value, value);
    return value;
  }
}

export type Labels = Readonly<Record<string, string>>;

interface Branch<Row> {
  readonly next: Map<string, Branch<Row>>;
  row: Row | undefined;
}

/** A row for each set of label values, found without building a key. An empty value leaves its label out. */
export class Series<Row> {
  readonly all: { readonly labels: Labels; readonly row: Row }[] = [];
  private readonly root: Branch<Row> = { next: new Map(), row: undefined };

  constructor(
    private readonly names: readonly string[],
    private readonly makeRow: () => Row,
  ) {}

  /** Undefined if the row is new and there are `most` already. */
  within(most: number, values: readonly string[]): Row | undefined {
    let branch: Branch<Row> | undefined = this.root;
    for (const value of values) branch = branch?.next.get(value);
    return branch?.row ?? (this.all.length < most ? this.of(values) : undefined);
  }

  of(values: readonly string[]): Row {
    let branch = this.root;
    for (const value of values) {
      let next = branch.next.get(value);
      if (next === undefined) {
        next = { next: new Map(), row: undefined };
        branch.next.set(value, next);
      }
      branch = next;
    }
    if (branch.row !== undefined) return branch.row;
    branch.row = this.makeRow();
    const labels = Object.fromEntries(this.names.flatMap((name, at) => (values[at] ? [[name, values[at]]] : [])));
    this.all.push({ labels, row: branch.row });
    return branch.row;
  }
}

/** Series that each hold one number. */
export class Totals extends Series<{ value: number }> {
  constructor(...names: string[]) {
    super(names, () => ({ value: 0 }));
  }
}
