import { headline } from '../output/record/tree-text.ts';
import { span } from '../output/text/tone.ts';
import { counted, formatCount, formatShare } from '../records/text/quantities.ts';
import { clip, printable, widthOf, wrap } from '../records/text/terminal-text.ts';
import type { Browser } from './browser.ts';
import { type Input, WHEEL_ROWS } from './input.ts';
import {
  type Area,
  fill,
  firstClauses,
  firstWords,
  fit,
  isTooSmall,
  type Line,
  type Size,
  sourceName,
  spread,
  tooSmallScreen,
  widthOfLine,
} from './line.ts';
import { hexWidth } from './panes/hex-pane.ts';
import { HistoryPane } from './panes/history-pane.ts';
import type { Pane } from './panes/pane.ts';
import { ageOf, findingsIn, type Moment } from './watch/board.ts';

/** Below this height there is room for one pane only. */
const THREE_PANES_HEIGHT = 16;
const SIDE_BY_SIDE_WIDTH = 100;
const WIDE_HEX_WIDTH = 150;
const hints = (hasFindings: boolean): string =>
  `? help  / filter  s ${hasFindings ? 'findings' : 'stats'}  e next error  r reply  Tab pane  q quit`;
const REPORT_HINTS = '← → tables  Enter filters the list  Esc back  ? help  q quit';
const HISTORY_HINTS = 'Enter goes to the record  Esc back  ? help  q quit';

/** Where each pane is. The line above a tree or hex pane is its title. */
function layOut(browser: Browser, { width, height }: Size): Map<Pane, Area> {
  const { list, details, active } = browser;
  const room = height - 2;
  const area = (top: number, bottom: number, left = 0, right = width): Area => ({
    left,
    top,
    width: right - left,
    height: bottom - top,
  });
  if (browser.cover || browser.isZoomed || height < THREE_PANES_HEIGHT)
    return new Map([[active, area(browser.cover || active === list ? 0 : 1, room)]]);
  if (width >= SIDE_BY_SIDE_WIDTH) {
    const middle = Math.floor(room * 0.45);
    const border = width - hexWidth(width >= WIDE_HEX_WIDTH ? 16 : 8);
    return new Map<Pane, Area>([
      [list, area(0, middle)],
      [details.tree, area(middle + 1, room, 0, border - 1)],
      [details.hex, area(middle + 1, room, border)],
    ]);
  }
  const [first, second] = [Math.floor(room * 0.4), Math.floor(room * 0.8)];
  return new Map<Pane, Area>([
    [list, area(0, first)],
    [details.tree, area(first + 1, second)],
    [details.hex, area(second + 1, room)],
  ]);
}

/** Exactly `height` lines of `width` columns. */
export function compose(browser: Browser, size: Size): Line[] {
  const { width, height } = size;
  if (isTooSmall(size)) return tooSmallScreen(size);
  const { details } = browser;
  if (!browser.cover) details.show(browser.list.selected);
  const lines: Line[] = Array.from({ length: height - 2 }, () => []);
  const put = (row: number, line: Line, joint: string): void => {
    const left = lines[row] ?? [];
    lines[row] = left.length > 0 ? [...left, span(joint, 'dim'), ...line] : line;
  };
  for (const [pane, area] of layOut(browser, size)) {
    const hasFocus = pane === browser.active;
    const draw = (): Line[] => pane.draw(area, hasFocus);
    const drawn = pane === details.tree || pane === details.hex ? details.attempt(draw) : draw();
    // Drawing the list may have put a notice in the place of the selected record.
    if (pane === browser.list) details.show(browser.list.selected);
    const content = pane === browser.list && browser.list.listing.length === 0 ? whyEmpty(browser, width) : drawn;
    if (area.top > 0)
      put(
        area.top - 1,
        details.attempt(() => titleOf(browser, pane, area.width)),
        '┬',
      );
    for (const [row, line] of fill(content, area).entries()) put(area.top + row, line, '│');
  }
  const hint = browser.prompt?.hint();
  return [...lines, hint ? fit(hint, width) : statusLine(browser, width), fit(lastLine(browser, width), width)];
}

export function useMouse(
  browser: Browser,
  size: Size,
  { mouse, column, row }: Extract<Input, { mouse: string }>,
): void {
  for (const [pane, { left, top, width, height }] of layOut(browser, size)) {
    if (column < left || column >= left + width || row < top || row >= top + height) continue;
    if (mouse !== 'click') pane.move(WHEEL_ROWS[mouse]);
    else {
      if (!browser.cover) browser.focus = pane;
      pane.click(column - left, row - top);
    }
  }
}

function titleOf({ details: { tree, hex }, active }: Browser, pane: Pane, width: number): Line {
  const { lit } = hex;
  const field = tree.item?.bit?.name ?? tree.item?.node?.field.name;
  const ofBytes = lit
    ? `${field ?? ''} at ${lit.offset}, ${counted(lit.size, 'byte')}`
    : field
      ? `${field} is derived`
      : 'bytes';
  const title = !tree.record ? [] : pane === tree ? headline(tree.record) : [span(ofBytes, 'dim')];
  const rule = (count: number): Line => [
    pane === active ? span('━'.repeat(count), 'name') : span('─'.repeat(count), 'dim'),
  ];
  const line = title.length > 0 ? [...rule(1), span(' '), ...title, span(' ')] : [];
  return fit([...line, ...rule(Math.max(0, width - widthOfLine(line)))], width);
}

function whyEmpty({ traffic, list: { listing } }: Browser, width: number): Line[] {
  const { store, ended, tally, source } = traffic;
  const ofSource = ended
    ? `Nothing was decoded: ${tally.explainNothing(source.census)}`
    : source.live
      ? 'Waiting for traffic…'
      : 'Loading…';
  const text =
    store.length === 0 ? ofSource : listing.isFiltering ? 'Filtering…' : 'No record matches the filter. Esc shows all.';
  return [[], ...wrap(printable(text), width - 2).map((line) => [span(` ${line}`, 'dim')])];
}

function statusLine({ traffic, list, task, order, cover }: Browser, width: number): Line {
  const { source, tally, ended, store, foremost, present, held, whyFull } = traffic;
  const { listing } = list;
  const { passedOver } = listing;
  const loading = source.live
    ? list.followsEnd
      ? 'live, following'
      : 'live'
    : `loading ${formatShare(source.progress ?? 0)}`;
  const parts = [
    whyFull && `only ${formatCount(held)} of ${counted(tally.messages, 'message')} held (TMPDIR: ${whyFull})`,
    listing.expression
      ? `${formatCount(listing.length)} of ${formatCount(store.length)} shown`
      : !whyFull && counted(tally.messages, 'message'),
    passedOver?.count && `${formatCount(passedOver.count)} more in bulk: ${clip(passedOver.withBulk.advice, 30)}`,
    tally.errors > 0 && counted(tally.errors, 'error'),
    tally.notices > 0 && !listing.expression && counted(tally.notices, 'notice'),
    order !== 'arrival' && (listing.isFirstSort ? 'sorting' : `by ${order}`),
    !listing.settled && listing.isFiltering && `filtering ${formatShare(listing.progress)}`,
    task && `${task.name} ${formatShare(task.progress)}`,
    ended ? source.live && 'ended' : loading,
  ];
  const right = [span(`  ${parts.filter(Boolean).join(' · ')} `)];
  const room = width - widthOfLine(right);
  const alarm = present ? alarmAt(present) : foremost?.text;
  if (alarm && !cover) return spread(withAlarm(source.name, `! ${printable(alarm)}`, room), right, width, 'bar');
  return spread([span(` ${sourceName(source.name, room)}`, 'strong')], right, width, 'bar');
}

/** The source's name gives way, its folder first, if it leaves no room for a clause of the alarm. */
function withAlarm(source: string, alarm: string, room: number): Line {
  for (const name of [source, sourceName(source, 0)]) {
    const beside = firstClauses(alarm, room - widthOf(name) - 3);
    if (beside) return [span(` ${name}`, 'strong'), span(`  ${beside}`)];
  }
  return [span(` ${firstClauses(alarm, room - 1) ?? firstWords(alarm, Math.max(1, room - 1))}`)];
}

/** The gravest open finding with its age, or else the requests that wait. */
function alarmAt(present: Moment): string | undefined {
  const [first, ...others] = present.alarms;
  if (!first) return present.waits;
  return `${others.length > 0 ? `${others.length + 1} ` : ''}open ${ageOf(first, present)}: ${findingsIn(first)[0].text}`;
}

function lastLine(browser: Browser, width: number): Line {
  const { prompt, notice, list, cover, report, task } = browser;
  if (prompt) return prompt.line(width);
  if (notice) return [span(' '), notice];
  if (cover instanceof HistoryPane) return [span(` ${task ? 'Esc cancels' : HISTORY_HINTS}`, 'dim')];
  if (cover) return [span(` ${cover === report ? REPORT_HINTS : 'Esc closes the help'}`, 'dim')];
  const { expression, settled } = list.listing;
  const escapeHint = [span(task || !settled ? '  Esc cancels ' : '  Esc clears  ? help ', 'dim')];
  if (expression) return spread([span(' Filter: ', 'strong'), span(expression, 'name')], escapeHint, width);
  return [span(` ${task ? 'Esc cancels' : hints(browser.traffic.hasFindings)}`, 'dim')];
}
