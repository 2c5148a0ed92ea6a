import type { KeyInTarget } from '../../../records/filter/compose.ts';
import { previewKey } from '../../../records/text/preview.ts';
import { clip } from '../../../records/text/terminal-text.ts';

const LONGEST_QUOTE = 160;
const LONGEST_KEY = 60;

/** Text from the wire, short enough for a sentence. */
export function quoted(text: string): string {
  return clip(text, LONGEST_QUOTE);
}

export function keyInTarget({ target, key, keyType }: KeyInTarget): string {
  const parts = [key !== undefined && previewKey(key, keyType, LONGEST_KEY), target && clip(target, LONGEST_KEY)];
  return parts.filter(Boolean).join(' in ');
}
