/** The kinds of column that the report's tables are made of. */

import type { RecordRef } from '../../analysis/case.ts';
import type { KeyInTarget } from '../../records/filter/compose.ts';
import { previewKey } from '../../records/text/preview.ts';
import { formatCount } from '../../records/text/quantities.ts';
import type { Column } from '../text/table.ts';
import { type Span, span, type Tone } from '../text/tone.ts';

const KEY_WIDTH = 120;

export const text = <T>(title: string, get: (item: T) => string | undefined, isMinor = false): Column<T> => ({
  title,
  isMinor,
  text: (item) => get(item) ?? '',
});

export function figure<T>(
  title: string,
  get: (item: T) => number | undefined,
  format: (value: number) => string = formatCount,
  more: { readonly isMinor?: boolean; readonly tone?: Tone } = {},
): Column<T> {
  return {
    title,
    isFigure: true,
    isMinor: more.isMinor,
    text: (item) => (get(item) === undefined ? '' : format(get(item) as number)),
    tone: (item) => (get(item) && more.tone) || 'plain',
  };
}

export const MINOR = { isMinor: true };
export const unlessZero = (count: number): string => (count === 0 ? '' : formatCount(count));
export const keyColumn = text<KeyInTarget>('Key', ({ key, keyType }) =>
  key === undefined ? '' : previewKey(key, keyType, KEY_WIDTH),
);
export const targetColumn = text<{ readonly target?: string }>('Target', ({ target }) => target);
export const clientColumn = text<{ readonly client?: string; readonly clientName?: string }>('Client', (it) =>
  [it.client, it.clientName].filter(Boolean).join(' '),
);
export const place = ({ record, packet }: RecordRef): string => `#${record}${packet ? ` (packet ${packet})` : ''}`;

export function cellsOf<T>(item: T, columns: readonly Column<T>[]): Span[] {
  return columns.map((column) => span(column.text(item), column.tone?.(item)));
}
