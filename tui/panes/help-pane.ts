import { span } from '../../output/text/tone.ts';
import { type Area, clamp, fit, type Line } from '../line.ts';
import type { Pane } from './pane.ts';

export interface HelpEntry {
  readonly keys: readonly string[];
  readonly help: string;
}

const KEY_WIDTH = 13;
const COLUMN_WIDTH = 40;
const KEY_NAMES: Readonly<Record<string, string>> = { ' ': 'space', pagedown: 'pgdn', pageup: 'pgup', escape: 'esc' };
const EXAMPLES = ['status == error || latency > 5ms', 'key contains "user:" && target in {a, b}'];

function nameKeys(keys: readonly string[]): string {
  return keys.map((key) => KEY_NAMES[key] ?? key.replace('ctrl-', '^')).join(' ');
}

export function keyLines(entries: readonly HelpEntry[], width: number): Line[] {
  const cells = entries.map(({ keys, help }) =>
    fit([span(` ${nameKeys(keys)}`.padEnd(KEY_WIDTH), 'name'), span(help)], COLUMN_WIDTH),
  );
  const rows = Math.ceil(cells.length / clamp(Math.floor(width / COLUMN_WIDTH), 1, 2));
  return [
    [span(' Keys', 'strong')],
    ...cells.slice(0, rows).map((cell, row) => [...cell, ...(cells[rows + row] ?? [])]),
  ];
}

export class HelpPane implements Pane {
  pageSize = 1;
  private top = 0;

  constructor(private readonly entries: readonly HelpEntry[]) {}

  move(rows: number): void {
    this.top = clamp(this.top + rows, 0, this.entries.length);
  }

  click(): void {}

  draw({ width, height }: Area): Line[] {
    const lines: Line[] = [
      ...keyLines(this.entries, width),
      [],
      [span(' Filters', 'strong'), span('  Tab completes names, and "gridtap fields" explains them.', 'dim')],
      ...EXAMPLES.map((example) => [span(`  ${example}`)]),
    ];
    this.pageSize = height;
    this.top = clamp(this.top, 0, Math.max(0, lines.length - height));
    return lines.slice(this.top);
  }
}
