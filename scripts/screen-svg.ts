import type { IBufferCell, Terminal } from '@xterm/headless';

const CELL = { width: 8.4, height: 18, baseline: 13.5 } as const;
const MARGIN = 12;
const PAPER = '#15181e';
const INK = '#d5d9e0';
const PALETTE = ['#15181e', '#f0717b', '#8fce72', '#e6c06c', '#4f8fdd', '#c98ae0', '#5cc4cf', INK];
const GREY = '#79818f';

/** Cells side by side that look alike. */
interface Run {
  readonly column: number;
  readonly paper: string;
  readonly attributes: string;
  text: string;
  cells: number;
}

const colour = (index: number): string => PALETTE[index] ?? GREY;
const across = (cells: number): string => (cells * CELL.width).toFixed(1);

function lookOf(cell: IBufferCell): Pick<Run, 'paper' | 'attributes'> {
  const colours = [
    cell.isFgDefault() ? INK : colour(cell.getFgColor()),
    cell.isBgDefault() ? PAPER : colour(cell.getBgColor()),
  ];
  const [ink, paper = PAPER] = cell.isInverse() ? colours.reverse() : colours;
  const weight = cell.isBold() ? ' font-weight="bold"' : '';
  return { paper, attributes: `fill="${ink}"${weight}${cell.isUnderline() ? ' text-decoration="underline"' : ''}` };
}

function runsOf({ buffer, cols }: Terminal, row: number): Run[] {
  const runs: Run[] = [];
  for (let column = 0; column < cols; column++) {
    const cell = buffer.active.getLine(row)?.getCell(column);
    if (!cell || cell.getWidth() === 0) continue;
    const look = lookOf(cell);
    let run = runs.at(-1);
    if (run?.paper !== look.paper || run.attributes !== look.attributes) {
      run = { ...look, column, text: '', cells: 0 };
      runs.push(run);
    }
    run.text += cell.getChars() || ' ';
    run.cells += cell.getWidth();
  }
  return runs;
}

function draw({ column, paper, attributes, text, cells }: Run, row: number): string {
  const [x, y] = [across(column), row * CELL.height];
  const escaped = text.replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`).replaceAll(' ', '\u00a0');
  const box = `<rect x="${x}" y="${y}" width="${across(cells)}" height="${CELL.height}" fill="${paper}"/>`;
  const letters = `<text x="${x}" y="${y + CELL.baseline}" textLength="${across(cells)}" ${attributes}>${escaped}</text>`;
  return (paper === PAPER ? '' : box) + (text.trim() || attributes.includes('underline') ? letters : '');
}

export function screenAsSvg(terminal: Terminal): string {
  const [width, height] = [
    Math.ceil(terminal.cols * CELL.width) + 2 * MARGIN,
    terminal.rows * CELL.height + 2 * MARGIN,
  ];
  const rows = Array.from({ length: terminal.rows }, (_, row) =>
    runsOf(terminal, row)
      .map((run) => draw(run, row))
      .join(''),
  );
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}">
<title>gridtap's terminal UI</title>
<rect width="100%" height="100%" rx="8" fill="${PAPER}"/>
<g transform="translate(${MARGIN} ${MARGIN})" font-family="'DejaVu Sans Mono', Menlo, Consolas, monospace" font-size="14">
${rows.join('\n')}
</g>
</svg>
`;
}
