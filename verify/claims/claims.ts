import type { TrafficRecord } from '../../records/record.ts';
import type { Document } from '../document.ts';
import { sizeOfRow } from '../hex/block.ts';
import type { Sample } from '../samples.ts';
import { countClaims } from './byte-counts.ts';
import { captionClaims } from './caption.ts';
import { type Claim, trueOrUnchecked } from './claim.ts';
import { FieldClaims } from './fields.ts';

/** All that the document says of a sample. `openRequest` is the sample before it, if that is a request. */
export function claimsOf(
  { written, offset, size, unknown, reading }: Sample,
  document: Document,
  record: TrafficRecord | undefined,
  openRequest: TrafficRecord | undefined,
): Claim[] {
  const rows = written.rowsIn({ offset, size }).filter((row) => row.offset >= offset);
  const fields = record && new FieldClaims(record, unknown);
  const claims = fields?.ofComments(rows.map((row) => ({ ...row, offset: row.offset - offset }))) ?? [];
  const isFirst = offset === 0 || rows.length === 0;
  const { blocks } = written;
  for (const [index, block] of blocks.entries()) {
    if (!(index === 0 ? isFirst : rows.some(({ line }) => line === block.rows[0]?.line))) continue;
    const own = block.rows.reduce((sum, row) => sum + sizeOfRow(row), 0);
    const isCut = written.isAbridged || reading?.isHead || reading?.part;
    const sizes = isCut ? [] : index === 0 ? [blocks.length > 1 ? size : written.bytes.length, size, own] : [own];
    const below = document.lineBelow(block);
    const total = below && /^\W*total\b/i.test(below.text) ? [below] : [];
    const list = index === 0 ? document.listAbove(block) : [];
    const isCount = ({ text }: { text: string }): boolean => /\d\s?bytes\b/i.test(text);
    const caption = [
      ...list.filter(isCount),
      ...document.captionOf(block).filter(({ text }) => !/^\W*total\b/i.test(text) || list.length > 0),
    ];
    const once = [...new Map(caption.map((it) => [it.line, it])).values()];
    const totals = index === blocks.length - 1 && sizes.length > 0 ? [written.bytes.length, own] : sizes;
    claims.push(...countClaims(once, sizes, blocks.length > 1, fields?.nodes), ...countClaims(total, totals, true));
    // In a program, what looks like a list is the other members of a test case.
    for (const item of block.origin ? [] : list.filter((it) => !isCount(it))) {
      const claim = fields?.ofListItem(item) ?? { ...item, outcome: 'unchecked' };
      claims.push(block.isCode ? trueOrUnchecked(claim) : claim);
    }
  }
  const title = blocks[0] && size === written.bytes.length && document.titleOf(blocks[0]);
  if (title && record && !reading?.part) claims.push(...captionClaims(title, record, openRequest));
  return claims.sort((a, b) => a.line - b.line);
}
