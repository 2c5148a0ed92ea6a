import { span } from '../output/text/tone.ts';
import { printable, widthOf } from '../records/text/terminal-text.ts';
import { clamp, type Line, type Piece } from './line.ts';

export interface Mistake {
  readonly message: string;
  /** The characters concerned. */
  readonly position?: number;
  readonly length?: number;
}

export interface Question {
  readonly label: string;
  /** Earlier answers, the latest last. An accepted answer is added. */
  readonly history?: string[];
  /** The words that Tab completes, given the text before the word. */
  words?(before: string): readonly string[];
  /** Acts on the answer, or says what is wrong with it. */
  accept(text: string): Mistake | undefined;
}

const WORD_AT_END = /[\w.-]*$/;
const MOST_SUGGESTIONS = 40;

/** A line being typed. */
export class Prompt {
  private before = '';
  private after = '';
  private mistake: Mistake | undefined;
  private historyIndex: number;
  private draft = '';
  /** While Tab is pressed again and again: the words that it goes through. */
  private cycle: { readonly stem: string; readonly words: readonly string[]; index: number } | undefined;

  constructor(private readonly question: Question) {
    this.historyIndex = question.history?.length ?? 0;
  }

  /** False once the prompt is over. */
  press(key: string): boolean {
    this.mistake = undefined;
    if (key !== 'tab') this.cycle = undefined;
    if (key === 'escape') return false;
    if (key === 'enter') return !this.submit();
    const [left, right] = [[...this.before].at(-1) ?? '', [...this.after][0] ?? ''];
    const withoutLeft = this.before.slice(0, this.before.length - left.length);
    const edits: Readonly<Record<string, () => void>> = {
      left: () => this.set(withoutLeft, left + this.after),
      right: () => this.set(this.before + right, this.after.slice(right.length)),
      home: () => this.set('', this.text),
      'ctrl-a': () => this.set('', this.text),
      end: () => this.set(this.text, ''),
      'ctrl-e': () => this.set(this.text, ''),
      backspace: () => this.set(withoutLeft, this.after),
      delete: () => this.set(this.before, this.after.slice(right.length)),
      'ctrl-u': () => this.set('', this.after),
      'ctrl-k': () => this.set(this.before, ''),
      'ctrl-w': () => this.set(this.before.trimEnd().replace(/\S*$/, ''), this.after),
      up: () => this.recall(-1),
      down: () => this.recall(1),
      tab: () => this.complete(),
    };
    if ([...key].length === 1) this.before += key;
    else edits[key]?.();
    return true;
  }

  /** For the line above the prompt: the mistake, or the words that fit. */
  hint(): Line | undefined {
    if (this.mistake) return [span(` ! ${this.mistake.message}`, 'error')];
    const { cycle } = this;
    const words = cycle ? cycle.words.slice(cycle.index) : this.before.trim() === '' ? [] : this.candidates();
    return words.length > 0 ? [span(` Tab: ${words.slice(0, MOST_SUGGESTIONS).join('  ')}`, 'dim')] : undefined;
  }

  line(width: number): Line {
    const { label } = this.question;
    const { position = -1, length = 1 } = this.mistake ?? {};
    let index = 0;
    const pieces = [...`${this.text} `].map((character): Piece => {
      const isWrong = position >= 0 && index >= position && index < position + length;
      const highlight = index === this.before.length ? 'cursor' : isWrong ? 'marked' : undefined;
      index += character.length;
      return { text: printable(character), tone: isWrong ? 'error' : 'plain', highlight };
    });
    let excess = label.length + 3 + widthOf(printable(this.before)) - width;
    while (excess > 0 && pieces.length > 1) excess -= widthOf(pieces.shift()?.text ?? '');
    return [span(`${label}: `, 'strong'), ...pieces];
  }

  private get text(): string {
    return this.before + this.after;
  }

  private set(before: string, after: string): void {
    this.before = before;
    this.after = after;
  }

  private submit(): boolean {
    const { text, question } = this;
    this.mistake = question.accept(text);
    if (!this.mistake && text.trim() !== '' && question.history?.at(-1) !== text) question.history?.push(text);
    return !this.mistake;
  }

  private recall(step: -1 | 1): void {
    const { history = [] } = this.question;
    if (this.historyIndex === history.length) this.draft = this.text;
    const was = this.text;
    do this.historyIndex = clamp(this.historyIndex + step, 0, history.length);
    while (this.historyIndex > 0 && history[this.historyIndex] === was);
    this.set(history[this.historyIndex] ?? this.draft, '');
  }

  private candidates(): readonly string[] {
    const word = WORD_AT_END.exec(this.before)?.[0] ?? '';
    const words = this.question.words?.(this.before.slice(0, this.before.length - word.length)) ?? [];
    return words.filter((candidate) => candidate.toLowerCase().startsWith(word.toLowerCase()));
  }

  /** Completes the words' common prefix first, and then cycles through them. */
  private complete(): void {
    if (this.cycle) this.cycle.index = (this.cycle.index + 1) % this.cycle.words.length;
    else {
      const words = this.candidates();
      const stem = this.before.replace(WORD_AT_END, '');
      let common = words[0];
      if (common === undefined) return;
      for (const word of words) while (!word.startsWith(common)) common = common.slice(0, -1);
      if (words.length === 1 || stem.length + common.length > this.before.length) this.before = stem + common;
      else this.cycle = { stem, words, index: stem + words[0] === this.before ? 1 : 0 };
    }
    if (this.cycle) this.before = this.cycle.stem + this.cycle.words[this.cycle.index];
  }
}
