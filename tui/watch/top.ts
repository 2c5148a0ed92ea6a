import { clockOf } from '../../output/report/clock.ts';
import { examplesOf, findingLines, LABEL_WIDTH } from '../../output/report/findings.ts';
import { layOut } from '../../output/text/table.ts';
import { SEVERITY_TONES, type Span, span } from '../../output/text/tone.ts';
import { isoTimeOf } from '../../output/watch/finding-events.ts';
import { counted } from '../../records/text/quantities.ts';
import { clip, printable, spaces, wrap } from '../../records/text/terminal-text.ts';
import {
  clamp,
  fill,
  fit,
  isTooSmall,
  type Line,
  type Size,
  scrollTo,
  sourceName,
  spread,
  tooSmallScreen,
} from '../line.ts';
import { type HelpEntry, keyLines } from '../panes/help-pane.ts';
import { ageOf, type Entry, findingsIn, type Moment } from './board.ts';
import { MEASURES, TABS, tableLines, totalsCharts, totalsLine } from './figures.ts';

const HINTS = 'Tab table  o sort  ↑ ↓ Enter finding  p pause  ? help  q quit';
const PAGE_HINTS = '↑ ↓ scroll  Esc back  q quit';
const CHARTS_HEIGHT = 20;
const ENTRY_INDENT = 17;
const MOST_ENTRY_LINES = 3;

/** What the screen shows, and its way out. */
export interface Watched {
  readonly name: string;
  readonly moment: Moment;
  /** How far the source has come. */
  readonly state: string;
  /** If no message has been seen, what is known of the reason. */
  readonly whyNothing: string | undefined;
  /** What would have gone to stderr. */
  readonly messages: readonly string[];
  quit(): void;
}

interface Binding extends HelpEntry {
  run(top: Top, key: string): void;
}

/** All keys. The help is made from this. */
// biome-ignore format: one row for each binding
const WATCH_BINDINGS: readonly Binding[] = [
  { keys: ['tab', 'right', 'l'], help: 'Next table', run: (top) => top.showTable(top.tab + 1) },
  { keys: ['left', 'h'], help: 'Table before', run: (top) => top.showTable(top.tab - 1) },
  { keys: ['1', '2', '3', '4', '5'], help: 'That table', run: (top, key) => top.showTable(Number(key) - 1) },
  { keys: ['o', 's'], help: 'Sort by the next measure', run: (top) => top.sortByNext() },
  { keys: ['pagedown', 'ctrl-d'], help: 'Page down', run: (top) => top.turnPage(1) },
  { keys: ['pageup', 'ctrl-u'], help: 'Page up', run: (top) => top.turnPage(-1) },
  { keys: ['down', 'j'], help: 'Next finding', run: (top) => top.move(1) },
  { keys: ['up', 'k'], help: 'Finding before', run: (top) => top.move(-1) },
  { keys: ['enter'], help: 'Read the finding in full', run: (top) => top.read() },
  { keys: ['p', ' '], help: 'Pause the screen, or go on', run: (top) => top.pause() },
  { keys: ['m'], help: "gridtap's own messages", run: (top) => top.toggle('messages') },
  { keys: ['?'], help: 'Help', run: (top) => top.toggle('help') },
  { keys: ['escape'], help: 'Back', run: (top) => top.toggle(undefined) },
  { keys: ['q', 'ctrl-c'], help: 'Quit', run: (top) => top.watched.quit() },
];

const LEGEND =
  'A sparkline has a bar for each step, the latest on the right, and its own scale. × is a step in which requests waited and no reply came. Rows with requests that wait come first.';

const paragraph = (text: string, width: number, tone?: Span['tone']): Line[] =>
  wrap(printable(text), width - 2).map((line) => [span(` ${line}`, tone)]);
const timeOfDay = (micros: number): string => isoTimeOf(micros).slice(11, 19);

/** The screen of `watch`. It knows no terminal. */
export class Top {
  tab = 0;
  private order = 0;
  private paused: Moment | undefined;
  /** It is shown in place of all else. */
  private page: 'help' | 'messages' | Entry | undefined;
  /** The finding under the cursor. Until one is chosen, that is the first. */
  private chosenId: number | undefined;
  private firstEntry = 0;
  /** Of the page, or else of the table. */
  private firstRow = 0;
  private pageSize = 1;

  constructor(readonly watched: Watched) {}

  private get moment(): Moment {
    return this.paused ?? this.watched.moment;
  }

  private get cursor(): number {
    const index = this.moment.entries.findIndex(({ id }) => id === this.chosenId);
    return Math.max(0, index);
  }

  press(key: string): void {
    WATCH_BINDINGS.find(({ keys }) => keys.includes(key))?.run(this, key);
  }

  showTable(index: number): void {
    this.tab = (index + TABS.length) % TABS.length;
    this.toggle(undefined);
  }

  sortByNext(): void {
    this.order = (this.order + 1) % MEASURES.length;
    this.toggle(undefined);
  }

  scroll(rows: number): void {
    this.firstRow = Math.max(0, this.firstRow + rows);
  }

  turnPage(step: -1 | 1): void {
    this.scroll(step * this.pageSize);
  }

  move(step: -1 | 1): void {
    const { entries } = this.moment;
    if (this.page || entries.length === 0) this.scroll(step);
    else this.chosenId = entries[clamp(this.cursor + step, 0, entries.length - 1)]?.id;
  }

  read(): void {
    this.toggle(this.page ? undefined : this.moment.entries[this.cursor]);
  }

  pause(): void {
    this.paused = this.paused ? undefined : this.watched.moment;
  }

  toggle(page: Top['page']): void {
    this.page = this.page === page ? undefined : page;
    this.firstRow = 0;
  }

  /** Exactly `height` lines of `width` columns. */
  compose(size: Size): Line[] {
    const { width, height } = size;
    if (isTooSmall(size)) return tooSmallScreen(size);
    const { messages } = this.watched;
    const latest = this.page ? undefined : messages.at(-1);
    const count = messages.length > 1 ? [span(` m: all ${messages.length} `, 'dim')] : [];
    const foot = [
      ...(latest === undefined ? [] : [spread([span(` ${printable(latest)}`, 'warning')], count, width)]),
      [span(` ${this.page ? PAGE_HINTS : HINTS}`, 'dim')],
    ];
    const room = { width, height: height - 1 - foot.length };
    const body = this.page ? this.scrolled(this.pageLines(this.page, width), room.height) : this.overview(room);
    return fill([this.titleLine(width), ...fill(body, room), ...foot], size);
  }

  private titleLine(width: number): Line {
    const { now, open } = this.moment;
    const { name, state } = this.watched;
    const parts = [
      open.length > 0 && `${counted(open.length, 'finding')} open`,
      now !== undefined && `${timeOfDay(now)} UTC`,
      this.paused ? 'paused' : state,
    ];
    const right = `  ${parts.filter(Boolean).join(' · ')} `;
    const shortName = sourceName(name, width - right.length);
    return spread([span(` ${printable(shortName)}`, 'strong')], [span(right)], width, 'bar');
  }

  private overview({ width, height }: Size): Line[] {
    const { moment } = this;
    const [tab, measure] = [TABS[this.tab], MEASURES[this.order]];
    if (!tab || !measure) return [];
    const tabs = TABS.map(({ title }) =>
      title === tab.title ? span(`[${title}]`, 'strong') : span(` ${title} `, 'name'),
    );
    const findings = this.findingsPart(width, Math.max(2, Math.floor(height / 3)));
    if (moment.steps.length === 0) return findings;
    const head = [
      ...findings,
      [],
      totalsLine(moment),
      ...(height >= CHARTS_HEIGHT ? [...totalsCharts(moment, width), []] : []),
    ];
    const [heading, ...all] = tableLines(moment, tab, measure, width);
    const rows = this.scrolled(all, height - head.length - 2);
    const part =
      rows.length < all.length ? `${this.firstRow + 1}-${this.firstRow + rows.length} of ${all.length}, ` : '';
    return [...head, spread(tabs, [span(` ${part}by ${measure.name} `, 'dim')], width), heading, ...rows];
  }

  private findingsPart(width: number, height: number): Line[] {
    const { moment, cursor } = this;
    const { entries, open, alarms, calm, losses } = moment;
    const { whyNothing } = this.watched;
    const unseen = losses.length > 0 ? paragraph(`Not all was seen: ${losses.join(', ')}.`, width, 'warning') : [];
    const remarks =
      alarms.length > 0 ? unseen : whyNothing ? paragraph(whyNothing, width) : paragraph(calm.text, width, calm.tone);
    const room = Math.max(1, height - remarks.length);
    const fitting = entries.length > room ? Math.max(1, room - 1) : room;
    this.firstEntry = scrollTo(cursor, this.firstEntry, fitting, entries.length);
    const shown = entries.slice(this.firstEntry, this.firstEntry + fitting);
    // The open ones share the lines that are left over.
    const linesEach = clamp(1 + Math.floor((room - entries.length) / Math.max(1, open.length)), 1, MOST_ENTRY_LINES);
    const lines = shown.flatMap((entry) =>
      this.entryLines(entry, width, entry.closedAt === undefined ? linesEach : 1, entry === entries[cursor]),
    );
    const more = entries.length - shown.length;
    if (more > 0) lines.push([span(`${spaces(ENTRY_INDENT)}and ${more} more, which ↑ and ↓ show`, 'dim')]);
    return alarms.length > 0 ? [...lines, ...remarks] : [...remarks, ...lines];
  }

  private entryLines(entry: Entry, width: number, most: number, isChosen: boolean): Line[] {
    const [{ severity, text }] = findingsIn(entry);
    const { closedAt } = entry;
    const room = width - ENTRY_INDENT - 1;
    const lines = wrap(printable(text), room);
    const kept =
      lines.length > most ? [...lines.slice(0, most - 1), clip(lines.slice(most - 1).join(' '), room)] : lines;
    const label =
      closedAt === undefined
        ? span(`${severity.padEnd(8)}${ageOf(entry, this.moment).padStart(7)} `, SEVERITY_TONES[severity])
        : entry.replacedBy === undefined
          ? span(`closed ${timeOfDay(closedAt)} `, 'ok')
          : span(`folded ${timeOfDay(closedAt)} `, 'dim');
    return kept.map((line, index) => [
      ...(index === 0 ? [span(isChosen ? '>' : ' ', 'strong'), label] : [span(spaces(ENTRY_INDENT))]),
      span(line, closedAt === undefined ? 'plain' : 'dim'),
    ]);
  }

  private pageLines(page: NonNullable<Top['page']>, width: number): Line[] {
    if (page === 'help') return [...keyLines(WATCH_BINDINGS, width), [], ...paragraph(LEGEND, width, 'dim')];
    if (page === 'messages') {
      const { messages } = this.watched;
      return (messages.length > 0 ? messages : ['There are no messages.']).flatMap((text) => paragraph(text, width));
    }
    const entry = this.moment.entries.find(({ id }) => id === page.id) ?? page;
    const findings = findingsIn(entry);
    const [cause] = findings;
    const clock = clockOf({ findings });
    const { openedAt, closedAt } = entry;
    const age = ageOf(entry, this.moment);
    const fate =
      closedAt === undefined
        ? `${age} ago`
        : `and ${entry.replacedBy === undefined ? 'closed' : 'went on as another finding'} at ${timeOfDay(closedAt)}, after ${age}`;
    const layout = { width: width - 2, clock, insteadOfLongFilter: '' };
    const [own = [], ...effects] = findings.map((finding) => findingLines(finding, layout));
    const filter = wrap(printable(`Filter: ${cause.filter}`), width - 2 - LABEL_WIDTH);
    const { heading, lines } = layOut(examplesOf(cause, clock), width - 2);
    return [
      [],
      [span(cause.code, 'strong'), span(` opened at ${timeOfDay(openedAt)}, ${fate}`)],
      [],
      // Its last line is the filter, which may have to be wrapped here.
      ...own.slice(0, -1),
      ...filter.map((line) => [span(spaces(LABEL_WIDTH) + line, 'dim')]),
      ...effects.flat(),
      [],
      heading,
      ...lines,
    ].map((line) => fit([span(' '), ...line], width));
  }

  private scrolled(lines: readonly Line[], height: number): Line[] {
    this.pageSize = Math.max(1, height);
    this.firstRow = clamp(this.firstRow, 0, lines.length - this.pageSize);
    return lines.slice(this.firstRow, this.firstRow + this.pageSize);
  }
}
