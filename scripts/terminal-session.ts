import { setTimeout as sleep } from 'node:timers/promises';
import { type IPty, spawn } from '@lydell/node-pty';
import unicode from '@xterm/addon-unicode11';
import xterm, { type Terminal } from '@xterm/headless';

export interface SessionOptions {
  readonly cols?: number;
  readonly rows?: number;
  readonly env?: Readonly<Record<string, string>>;
}

const PATIENCE_MS = 60_000;

/** A program on a real pseudo-terminal, with an emulator to read its screen. Tests, the benchmark and the picture use it. */
export class TerminalSession {
  readonly terminal: Terminal;
  readonly pty: IPty;
  /** All that the program has written. */
  output = '';
  readonly exited: Promise<number>;

  constructor([command = '', ...args]: readonly string[], { cols = 80, rows = 24, env }: SessionOptions = {}) {
    this.terminal = new xterm.Terminal({ cols, rows, allowProposedApi: true });
    this.terminal.loadAddon(new unicode.Unicode11Addon());
    this.terminal.unicode.activeVersion = '11';
    this.pty = spawn(command, args, { cols, rows, env: { PATH: process.env.PATH, TERM: 'xterm-256color', ...env } });
    this.pty.onData((data) => {
      this.output += data;
      this.terminal.write(data);
    });
    this.exited = new Promise((resolve) =>
      this.pty.onExit(({ exitCode }) => this.terminal.write('', () => resolve(exitCode))),
    );
  }

  get lines(): string[] {
    const { active } = this.terminal.buffer;
    return Array.from(
      { length: this.terminal.rows },
      (_, row) =>
        active
          .getLine(active.baseY + row)
          ?.translateToString()
          .trimEnd() ?? '',
    );
  }

  get text(): string {
    return this.lines.join('\n');
  }

  type(keys: string): this {
    this.pty.write(keys);
    return this;
  }

  resize(cols: number, rows: number): void {
    this.terminal.resize(cols, rows);
    this.pty.resize(cols, rows);
  }

  /** Settles when the screen holds a text or passes a test. */
  async until(wanted: string | RegExp | (() => boolean)): Promise<void> {
    const holds =
      typeof wanted === 'function'
        ? wanted
        : (): boolean => (typeof wanted === 'string' ? this.text.includes(wanted) : wanted.test(this.text));
    for (const start = Date.now(); !holds(); await sleep(2))
      if (Date.now() - start > PATIENCE_MS) throw new Error(`the screen never showed ${wanted}:\n${this.text}`);
  }
}
