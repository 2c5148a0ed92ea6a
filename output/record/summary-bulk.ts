import type { BulkItem } from '../../dissectors/engine/message.ts';
import { isNumberType } from '../../dissectors/engine/value-types.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { preview, previewKey } from '../../records/text/preview.ts';
import { formatCount } from '../../records/text/quantities.ts';
import { clip } from '../../records/text/terminal-text.ts';

const NOUNS = { keys: ['key', 'keys'], values: ['value', 'values'], entries: ['entry', 'entries'] } as const;

/** The number of a bulk message's items, and as many of them as fit. No others are opened. */
export function previewItems(record: TrafficRecord, items: readonly BulkItem[], width: number): string {
  const { key, value } = items[0] ?? {};
  const [one, many] = NOUNS[key === undefined ? 'values' : value === undefined ? 'keys' : 'entries'];
  let text = items.length === 1 ? `1 ${one}: ` : `${formatCount(items.length)} ${many}: `;
  for (let index = 0; index < items.length && text.length <= width; index++) {
    const item = items[index] as BulkItem;
    const { key, keyType, value, valueType } = item;
    if (index > 0) text += ', ';
    if (key !== undefined) text += previewKey(record.opened(key), keyType, width);
    if (value === undefined) continue;
    if (key !== undefined) text += ' = ';
    // One column too many, so that the cut is marked once, at the end.
    text += preview(record.shown(item) ?? null, Math.max(2, width - text.length + 2), isNumberType(valueType));
  }
  return clip(text, width);
}
