/** The only file that touches blessed. */

import { openSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { ReadStream } from 'node:tty';
import type { Tone } from '../output/text/tone.ts';
import { lazyImport } from '../records/lazy-import.ts';
import { graphemes, widthOf } from '../records/text/terminal-text.ts';
import { type Input, InputReader } from './input.ts';
import type { Line, Piece, Size } from './line.ts';

type Cell = [attributes: number, content: string];
type Row = Cell[] & { dirty: boolean };

/** What we use of a blessed screen. Its published types lack the cells. */
interface Screen {
  readonly cols: number;
  readonly rows: number;
  readonly lines: Row[];
  /** What the terminal shows now. */
  readonly olines: Cell[][];
  readonly tput: { colors: number; brokenACS: boolean; strings: { parm_right_cursor?: string } };
  readonly program: {
    on(event: 'data', listener: (chunk: Buffer) => void): void;
    setMouse(modes: Record<string, boolean>, enable?: boolean): void;
    disableMouse(): void;
    flush(): void;
  };
  on(event: 'resize', listener: () => void): void;
  render(): void;
  destroy(): void;
}

const blessed = lazyImport<{ screen(options: object): Screen }>('blessed');

const DEFAULT_COLOUR = 0x1ff;
const GREY = 245;
const STYLE = { bold: 1, underline: 2, inverse: 8 } as const;
const COLOURS: Partial<Record<Tone, number>> = { name: 6, ok: 2, warning: 3, error: 1, event: 5 };

/** A file that is no capture fails within this time, before the screen is taken over. */
export const HEAD_START_MS = 100;

/** The keyboard, even when stdin is the capture. Undefined if there is no terminal. */
export function openKeyboard(): ReadStream | undefined {
  if (process.stdin.isTTY) return process.stdin;
  try {
    return new ReadStream(openSync(process.platform === 'win32' ? '\\\\.\\CONIN$' : '/dev/tty', 'r+'));
  } catch {
    return undefined;
  }
}

/** A terminal that has hung up fails every read and write, also those that restore it. */
export function onHangUp(keyboard: ReadStream, listener: () => void): void {
  keyboard.on('error', listener).on('end', listener);
  process.stdout.on('error', listener);
}

export class Terminal {
  private readonly screen: Screen;
  private isOpen = true;

  constructor(keyboard: ReadStream, onInput: (input: Input) => void, onResize: () => void) {
    // blessed cannot compile some extended capabilities, such as xterm-256color's Setulc, and prints the error.
    const screen = blessed().screen({ input: keyboard, extended: false, forceUnicode: true });
    this.screen = screen;
    // Otherwise lines are drawn in the alternate character set, which some terminals show as letters.
    screen.tput.brokenACS = true;
    // Moving right by a number of cells goes wrong behind wide characters.
    screen.tput.strings.parm_right_cursor = undefined;
    screen.program.setMouse({ vt200Mouse: true, sgrMouse: true }, true);
    const decoder = new StringDecoder();
    const reader = new InputReader();
    screen.program.on('data', (chunk) => reader.read(decoder.write(chunk)).forEach(onInput));
    screen.on('resize', onResize);
    keyboard.setRawMode(true).resume();
    process.prependListener('exit', this.close);
  }

  get size(): Size {
    return { width: this.screen.cols, height: this.screen.rows };
  }

  draw(lines: readonly Line[]): void {
    const { screen } = this;
    if (!this.isOpen) return;
    for (const [y, line] of lines.entries()) {
      const [row, shown] = [screen.lines[y], screen.olines[y]];
      if (!row || !shown) break;
      const cells = line.flatMap((piece) => this.cellsOf(piece)).slice(0, row.length);
      if (
        cells.every(
          ([attributes, content], x) => row[x]?.[0] === attributes && row[x][1] === place(content, x, row.length),
        )
      )
        continue;
      // Terminals differ on how wide an emoji is, so such a line is drawn whole.
      const isDoubtful = cells.some(([, content]) => content === '') || row.some(([, content]) => content.length > 1);
      for (const [x, [attributes, content]] of cells.entries()) row[x] = [attributes, place(content, x, row.length)];
      if (isDoubtful) for (const cell of shown) cell[1] = '\0';
      row.dirty = true;
    }
    screen.render();
    screen.program.flush();
  }

  /** Asks the terminal to put text on the clipboard, with OSC 52. */
  copy(text: string): void {
    process.stdout.write(`\x1b]52;c;${Buffer.from(text).toString('base64')}\x07`);
  }

  readonly close = (): void => {
    if (!this.isOpen) return;
    this.isOpen = false;
    process.off('exit', this.close);
    this.screen.program.disableMouse();
    this.screen.destroy();
  };

  /** A wide character is followed by an empty cell. */
  private cellsOf(piece: Piece): Cell[] {
    const attributes = this.attributesOf(piece);
    return [...graphemes(piece.text)].flatMap((grapheme) =>
      Array.from({ length: widthOf(grapheme) }, (_, index): Cell => [attributes, index === 0 ? grapheme : '']),
    );
  }

  private attributesOf({ tone, highlight }: Piece): number {
    const isInverse = highlight === 'cursor' || highlight === 'bar';
    const grey = tone === 'dim' && this.screen.tput.colors >= 256 ? GREY : undefined;
    const colour = process.env.NO_COLOR || isInverse ? undefined : (COLOURS[tone] ?? grey);
    const isBold = tone === 'strong' || tone === 'error' || highlight === 'marked';
    const style =
      (isBold ? STYLE.bold : 0) | (isInverse ? STYLE.inverse : 0) | (highlight === 'marked' ? STYLE.underline : 0);
    return (style << 18) | ((colour ?? DEFAULT_COLOUR) << 9) | DEFAULT_COLOUR;
  }
}

/** The empty cell behind a wide character moves to the next column, wherever the terminal thinks it is. */
function place(content: string, x: number, width: number): string {
  return content || x === width - 1 ? content : `\x1b[K\x1b[${x + 2}G`;
}
