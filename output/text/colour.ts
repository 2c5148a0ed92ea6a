import type { Span, Tone } from './tone.ts';

export type Paint = (text: string, tone: Tone) => string;

const CODES: Readonly<Record<Tone, string>> = {
  plain: '0',
  dim: '2',
  strong: '1',
  name: '36',
  ok: '32',
  warning: '33',
  error: '1;31',
  event: '35',
};

export const PLAIN_AGAIN = '\x1b[0m';
export const startOfTone = (tone: Tone): string => `\x1b[${CODES[tone]}m`;

const inColour: Paint = (text, tone) => (text && tone !== 'plain' ? startOfTone(tone) + text + PLAIN_AGAIN : text);
export const unpainted: Paint = (text) => text;

/** Follows the terminal, NO_COLOR and FORCE_COLOR. */
export function paintFor(stream: NodeJS.WriteStream | undefined): Paint {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR || !stream) return unpainted;
  const wanted = FORCE_COLOR ? FORCE_COLOR !== '0' : stream.isTTY && TERM !== 'dumb';
  return wanted ? inColour : unpainted;
}

export function paintSpans(spans: readonly Span[], paint: Paint): string {
  return spans.map(({ text, tone }) => paint(text, tone)).join('');
}
