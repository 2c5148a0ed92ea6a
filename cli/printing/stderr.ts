import { printable } from '../../records/text/terminal-text.ts';

/** Takes a progress bar off the line first. */
const CLEAR_LINE = '\r\x1b[K';

const MOST_WITHHELD = 100;

let isWithheld: ((text: string) => boolean) | undefined;

/**
 * Gives each line to a screen, which answers whether it covers the terminal now. The function that it returns ends
 * this, and says the latest of the lines that could not be written meanwhile.
 */
export function divertStderr(show: (text: string) => boolean): () => void {
  const withheld: string[] = [];
  isWithheld = (text) => {
    if (!show(text) || !process.stderr.isTTY) return false;
    if (withheld.push(text) > MOST_WITHHELD) withheld.shift();
    return true;
  };
  return () => {
    isWithheld = undefined;
    for (const text of withheld.splice(0)) say(text);
  };
}

/** A line for the user, on stderr. It may quote the wire. */
export function say(text: string): void {
  if (isWithheld?.(text)) return;
  process.stderr.write(`${process.stderr.isTTY ? CLEAR_LINE : ''}${text.split('\n').map(printable).join('\n')}\n`);
}

export function warn(text: string): void {
  say(`gridtap: warning: ${text}`);
}

const BAR_WIDTH = 30;
const FIRST_DRAWN_MS = 500;
const REDRAWN_MS = 100;

/** Shown only on a terminal, and only once a run has lasted a while. */
export class ProgressBar {
  private due = Date.now() + FIRST_DRAWN_MS;
  private shown = false;

  draw(share: number | undefined): void {
    if (share === undefined || !process.stderr.isTTY || Date.now() < this.due) return;
    this.due = Date.now() + REDRAWN_MS;
    this.shown = true;
    const bar = '#'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '-');
    process.stderr.write(`${CLEAR_LINE}[${bar}] ${Math.floor(100 * share)}%`);
  }

  erase(): void {
    if (this.shown) process.stderr.write(CLEAR_LINE);
    this.shown = false;
  }
}
