import type { Note } from '../../../analysis/case.ts';
import type { Episode, Figures } from '../../../analysis/episode.ts';

export interface Words {
  /** What happened, without a full stop. */
  readonly text: string;
  /** A likely next step, in whole sentences. */
  readonly next: string;
}

/** How the findings with these codes are told. */
export interface Wording<Own extends Figures = Figures> {
  readonly codes: readonly Own['code'][];
  words(episode: Episode<Own>): Words;
  /** What is notable about one example. Without this, it is the note's text. */
  detail?(note: Note): string | undefined;
}
