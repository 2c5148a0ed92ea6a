import { bitsOf, DERIVED, type TreeNode } from '../../dissectors/engine/tree.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { spaces } from '../../records/text/terminal-text.ts';
import { paintSpans } from '../text/colour.ts';
import type { Span } from '../text/tone.ts';
import { describeBit, describeDiagnostic, describeNode, headline, placeDiagnostics, whereabouts } from './tree-text.ts';
import type { Destination, RecordWriter } from './writer.ts';

const LONGEST_VALUE = 1000;

/** Each field on a line, behind its offset and size. */
export class TreeWriter implements RecordWriter {
  readonly needsTree = true;

  constructor(private readonly output: Destination) {}

  write(record: TrafficRecord): void {
    const { output } = this;
    const { paint } = output;
    const placed = placeDiagnostics(record);
    const digits = Math.max(3, `${record.size}`.length);
    const noRange = spaces(2 * digits + 2);
    const line = (range: string, depth: number, spans: readonly Span[]): void =>
      output.pending.text(` ${paint(range, 'dim')} ${spaces(2 * depth)}${paintSpans(spans, paint)}\n`);
    const visit = (node: TreeNode, depth: number): void => {
      const range = `${`${node.offset}`.padStart(digits)} ${`+${node.size}`.padEnd(digits + 1)}`;
      line(node.offset === DERIVED ? noRange : range, depth, describeNode(node, LONGEST_VALUE));
      for (const bit of bitsOf(node) ?? []) line(noRange, depth + 1, describeBit(bit, node.size));
      for (const diagnostic of placed.get(node) ?? []) line(noRange, depth + 1, describeDiagnostic(diagnostic));
      for (const child of node.children ?? []) visit(child, depth + 1);
    };

    output.pending.text(`${paintSpans(headline(record), paint)}\n`);
    const where = whereabouts(record);
    if (where) output.pending.text(`${paint(where, 'dim')}\n`);
    for (const diagnostic of placed.get(undefined) ?? []) line(noRange, 0, describeDiagnostic(diagnostic));
    for (const node of record.tree()) visit(node, 0);
    output.pending.text('\n');
  }
}
