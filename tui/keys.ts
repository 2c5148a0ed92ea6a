import { askWhereToSave, copySelection } from './actions/exporting.ts';
import { askForFilter, filterBySelection, followConnection, hideSelection, useFilter } from './actions/filtering.ts';
import { followKey } from './actions/following.ts';
import { askWhereToSavePackets } from './actions/saving-packets.ts';
import { askForNumber, askForText, jumpToPartner, nextProblem, searchAgain } from './actions/search.ts';
import type { Browser } from './browser.ts';
import { type HelpEntry, HelpPane } from './panes/help-pane.ts';
import { HistoryPane } from './panes/history-pane.ts';
import { ORDERS } from './store/listing.ts';

interface Binding extends HelpEntry {
  /** It acts on the selected record, so it does nothing while the help or the report hides that. */
  readonly needsPanes?: boolean;
  run(browser: Browser): void;
}

const key = (keys: string[], help: string, run: Binding['run']): Binding => ({ keys, help, run });
const paneKey = (keys: string[], help: string, run: Binding['run']): Binding => ({ keys, help, run, needsPanes: true });

/** All keys. The help is made from this. */
// biome-ignore format: one row for each binding
export const BINDINGS: readonly Binding[] = [
  key(['down', 'j'], 'Down', ({ active }) => active.move(1)),
  key(['up', 'k'], 'Up', ({ active }) => active.move(-1)),
  key(['right', 'l'], 'Unfold; next byte or table', ({ active }) => active.sideways?.(1)),
  key(['left', 'h'], 'Fold; byte or table before', ({ active }) => active.sideways?.(-1)),
  key(['pagedown', 'ctrl-d'], 'Page down', ({ active }) => active.move(active.pageSize)),
  key(['pageup', 'ctrl-u'], 'Page up', ({ active }) => active.move(-active.pageSize)),
  key(['home', 'g'], 'Top', ({ active }) => active.move(Number.NEGATIVE_INFINITY)),
  key(['end', 'G'], 'Bottom, and follow the end', ({ active }) => active.move(Number.POSITIVE_INFINITY)),
  key(['tab'], 'Next pane', (browser) => cycle(browser, 1)),
  key(['shift-tab'], 'Pane before', (browser) => cycle(browser, -1)),
  key(['enter', ' '], 'Open, fold or unfold', open),
  paneKey(['+'], 'Unfold all', ({ details }) => details.tree.foldAll(true)),
  paneKey(['-'], 'Fold all', ({ details }) => details.tree.foldAll(false)),
  paneKey(['x'], 'Show or hide the framing', ({ details }) => details.tree.toggleFraming()),
  paneKey(['z'], 'Enlarge the pane', (browser) => Object.assign(browser, { isZoomed: !browser.isZoomed })),
  key(['s'], 'Findings and statistics', (browser) => toggleCover(browser, browser.report)),
  key(['?'], 'Help', (browser) => toggleCover(browser, browser.cover instanceof HelpPane ? browser.cover : new HelpPane(BINDINGS))),
  key(['escape'], 'Close, cancel or unfilter', back),
  key(['/'], 'Filter', askForFilter),
  paneKey(['f'], 'Filter by this field', filterBySelection),
  paneKey(['F'], 'Filter out this field', hideSelection),
  paneKey(['c'], 'Follow this connection', followConnection),
  paneKey(['H'], 'History of this key', followKey),
  paneKey(['r'], 'Jump to request or reply', jumpToPartner),
  key(['e'], 'Next error or diagnostic', (browser) => nextProblem(browser, 1)),
  key(['E'], 'Error or diagnostic before', (browser) => nextProblem(browser, -1)),
  key([':'], 'Go to a number', askForNumber),
  key(['ctrl-f', 't'], 'Search text', askForText),
  key(['n'], 'Next match', (browser) => searchAgain(browser, 1)),
  key(['N'], 'Match before', (browser) => searchAgain(browser, -1)),
  paneKey(['o'], 'Sort by latency or size', (browser) => browser.sortBy(ORDERS[ORDERS.indexOf(browser.order) + 1] ?? 'arrival')),
  paneKey(['y'], 'Copy the value', copySelection),
  key(['w'], 'Save the list as JSON', askWhereToSave),
  key(['W'], 'Save its packets as pcapng', askWhereToSavePackets),
  key(['q', 'ctrl-c'], 'Quit', ({ host }) => host.quit()),
];

export function press(browser: Browser, pressed: string): void {
  const { prompt } = browser;
  browser.notice = undefined;
  if (prompt && pressed !== 'ctrl-c') {
    if (!prompt.press(pressed)) browser.prompt = undefined;
    return;
  }
  const binding = BINDINGS.find(({ keys }) => keys.includes(pressed));
  if (binding?.needsPanes && browser.cover) return;
  // The last keys may have come too fast for the screen to be drawn between them.
  if (binding?.needsPanes || browser.focus !== browser.list) browser.details.show(browser.list.selected);
  binding?.run(browser);
}

function cycle(browser: Browser, step: -1 | 1): void {
  const { panes, focus, cover, active } = browser;
  if (cover) active.sideways?.(step);
  else browser.focus = panes.at((panes.indexOf(focus) + step) % panes.length) ?? focus;
}

function open(browser: Browser): void {
  const { active, list, details, report } = browser;
  if (active === report) useFilter(browser, report.filter);
  else if (active instanceof HistoryPane) active.selected && browser.goTo(active.selected.n);
  else if (active === list) browser.focus = details.tree;
  else if (active === details.tree) details.tree.toggle();
}

function toggleCover(browser: Browser, cover: Browser['cover']): void {
  browser.cover = browser.cover === cover ? undefined : cover;
}

function back(browser: Browser): void {
  const { list } = browser;
  if (browser.cover instanceof HistoryPane && browser.task) browser.cancel();
  else if (browser.cover) browser.cover = undefined;
  else if (browser.cancel()) return;
  else if (browser.isZoomed) browser.isZoomed = false;
  else if (list.listing.expression) {
    if (list.selected !== undefined && !list.followsEnd) list.select(list.selected);
    browser.applyFilter('');
  }
}
