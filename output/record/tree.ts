import type { Field } from '../../dissectors/engine/catalogue.ts';
import type { Diagnostic } from '../../dissectors/engine/message.ts';
import { bitsOf, DERIVED, meaningOf, type TreeNode, walk } from '../../dissectors/engine/tree.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { clip, printable } from '../../records/text/terminal-text.ts';
import { PLAIN_AGAIN, paintSpans, startOfTone } from '../text/colour.ts';
import { digitsIn, Phrase, type TextBuffer } from '../text/text-buffer.ts';
import type { Span } from '../text/tone.ts';
import type { Clock } from './clock.ts';
import { Previews, writeText } from './summary-cells.ts';
import {
  describeBit,
  describeDiagnostic,
  headline,
  hexValueOf,
  LONGEST_COMPOSITE,
  LONGEST_NAME,
  placeDiagnostics,
  whereabouts,
} from './tree-text.ts';
import type { Destination, RecordWriter } from './writer.ts';

const LONGEST_VALUE = 1000;
const MOST_PICTURES = 1000;
const [NEWLINE, PLUS, COLON] = [0x0a, 0x2b, 0x3a];
const DIM = new Phrase(startOfTone('dim'));
const PLAIN = new Phrase(PLAIN_AGAIN);
const OPENING = new Phrase(' (');
const CLOSING = new Phrase(')');

/** Each field on a line, behind its offset and size. It writes what `describeNode` gives, without making the strings. */
export class TreeWriter implements RecordWriter {
  readonly needsTree = true;
  private readonly line: TextBuffer;
  private readonly values = new Previews(LONGEST_VALUE);
  private readonly composites = new Previews(LONGEST_COMPOSITE);
  private readonly names = new Map<Field, Phrase>();
  private readonly pictures = new Map<Field, Map<number, readonly Phrase[]>>();
  /** Of the record that is being written. */
  private placed: ReadonlyMap<TreeNode | undefined, readonly Diagnostic[]> | undefined;
  private digits = 0;
  private foldsFraming = false;

  constructor(
    private readonly output: Destination,
    private readonly showsFraming = false,
    private readonly clock?: Clock,
  ) {
    this.line = output.pending;
  }

  write(record: TrafficRecord): void {
    const { line, output } = this;
    const tree = record.tree();
    this.placed = record.diagnostics.length > 0 ? placeDiagnostics(record) : undefined;
    this.digits = Math.max(3, digitsIn(record.size ?? 0));
    this.foldsFraming = !this.showsFraming && record.kind !== 'part';
    line.text(`${paintSpans(headline(record), output.paint)}\n`);
    const where = whereabouts(record, this.clock?.(record)?.trim());
    if (where) line.text(`${output.paint(where, 'dim')}\n`);
    this.diagnose(undefined, 0);
    for (const node of tree) this.visit(node, 0);
    line.mark(NEWLINE);
  }

  private visit(node: TreeNode, depth: number): void {
    const { line, placed } = this;
    const { field, children } = node;
    const isFraming = this.foldsFraming && children && field.shape === 'framing';
    if (isFraming && !(placed && [...walk([node])].some((inner) => placed.has(inner)))) return;
    this.range(node, depth);
    this.describe(node);
    line.mark(NEWLINE);
    if (field.bits)
      for (const picture of this.picturesOf(node)) {
        this.indent(depth + 1);
        line.phrase(picture);
      }
    if (placed) this.diagnose(node, depth + 1);
    if (children) for (const child of children) this.visit(child, depth + 1);
  }

  private range({ offset, size }: TreeNode, depth: number): void {
    const { line, digits } = this;
    if (offset === DERIVED) {
      this.indent(depth);
      return;
    }
    const sizeDigits = digitsIn(size);
    line.spaces(1);
    if (this.output.isColoured) line.phrase(DIM);
    line.column(offset, Math.max(digits, digitsIn(offset)));
    line.mark(PLUS);
    line.digits(size, sizeDigits);
    if (this.output.isColoured) line.phrase(PLAIN);
    line.spaces(Math.max(0, digits - sizeDigits) + 1 + 2 * depth);
  }

  private describe(node: TreeNode): void {
    const { line, output } = this;
    const { field, label, value, children } = node;
    if (label === undefined) line.phrase(this.nameOf(field));
    else if (output.isColoured) line.text(output.paint(clip(label, LONGEST_NAME), 'name'));
    else writeText(line, label, LONGEST_NAME);
    if (value !== undefined) {
      const inHex = hexValueOf(node);
      line.mark(COLON);
      line.spaces(1);
      if (inHex) line.plain(inHex);
      else if (typeof value === 'number' && value >>> 0 === value) line.digits(value, digitsIn(value));
      else (children?.length ? this.composites : this.values).write(line, value, node.isNumeral);
    }
    const meaning = meaningOf(node);
    if (!meaning) return;
    if (output.isColoured) line.phrase(DIM);
    line.phrase(OPENING);
    writeText(line, meaning, LONGEST_VALUE);
    line.phrase(CLOSING);
    if (output.isColoured) line.phrase(PLAIN);
  }

  private nameOf(field: Field): Phrase {
    const known = this.names.get(field);
    if (known) return known;
    const name = new Phrase(this.output.paint(printable(field.key), 'name'));
    this.names.set(field, name);
    return name;
  }

  /** A line for each bit that is set. */
  private picturesOf(node: TreeNode): readonly Phrase[] {
    const byValue = this.pictures.get(node.field) ?? new Map<number, readonly Phrase[]>();
    const identity = 8 * Number(node.value) + Math.min(4, node.size);
    const known = byValue.get(identity);
    if (known) return known;
    const set = bitsOf(node)?.filter(({ value }) => value) ?? [];
    const pictures = set.map((bit) => new Phrase(this.painted(describeBit(bit, node.size))));
    if (byValue.size < MOST_PICTURES) this.pictures.set(node.field, byValue.set(identity, pictures));
    return pictures;
  }

  private diagnose(node: TreeNode | undefined, depth: number): void {
    for (const diagnostic of this.placed?.get(node) ?? []) {
      this.indent(depth);
      this.line.text(this.painted(describeDiagnostic(diagnostic)));
    }
  }

  private indent(depth: number): void {
    this.line.spaces(2 * this.digits + 4 + 2 * depth);
  }

  private painted(spans: readonly Span[]): string {
    return `${paintSpans(spans, this.output.paint)}\n`;
  }
}
