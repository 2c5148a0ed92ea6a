import type { Value } from '../../../dissectors/engine/value.ts';
import { previewKey } from '../../../records/text/preview.ts';
import { clip } from '../../../records/text/terminal-text.ts';

const LONGEST_QUOTE = 160;
const LONGEST_KEY = 60;

/** Text from the wire, short enough for a sentence. */
export function quoted(text: string): string {
  return clip(text, LONGEST_QUOTE);
}

export function keyInTarget({ target, key }: { readonly target?: string; readonly key?: Value }): string {
  return [key, target].flatMap((part) => (part === undefined ? [] : [previewKey(part, LONGEST_KEY)])).join(' in ');
}
