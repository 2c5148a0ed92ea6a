import type { Severity } from '../../dissectors/engine/catalogue.ts';

/** What a piece of text is. Each output decides how that looks. */
export type Tone = 'plain' | 'dim' | 'strong' | 'name' | 'ok' | 'warning' | 'error' | 'event';

export interface Span {
  readonly text: string;
  readonly tone: Tone;
}

export function span(text: string, tone: Tone = 'plain'): Span {
  return { text, tone };
}

export const SEVERITY_TONES: Readonly<Record<Severity, Tone>> = { info: 'dim', warning: 'warning', error: 'error' };
