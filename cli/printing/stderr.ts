import { printable } from '../../records/text/terminal-text.ts';

/** Takes a progress bar off the line first. */
const CLEAR_LINE = '\r\x1b[K';

/** A line for the user, on stderr. It may quote the wire. */
export function say(text: string): void {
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
