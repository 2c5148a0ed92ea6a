import { type Span, span, type Tone } from '../output/text/tone.ts';
import type { Vocabulary } from '../records/filter/vocabulary.ts';
import { Details } from './panes/details.ts';
import type { HelpPane } from './panes/help-pane.ts';
import type { HistoryPane } from './panes/history-pane.ts';
import { ListPane } from './panes/list-pane.ts';
import type { Pane } from './panes/pane.ts';
import { ReportPane } from './panes/report-pane.ts';
import type { Prompt } from './prompt.ts';
import { Listing, type Order } from './store/listing.ts';
import type { Traffic } from './traffic.ts';

export interface Host {
  copy(text: string): void;
  quit(): void;
}

/** Work that may take long. It yields its progress, from 0 to 1, often. */
export interface Task {
  readonly name: string;
  readonly steps: Generator<number, void>;
  progress: number;
}

/** The state of the UI. It knows no terminal. */
export class Browser {
  readonly list: ListPane;
  readonly details: Details;
  readonly report: ReportPane;
  /** Which of the list, tree and hex panes has the focus. */
  focus: Pane;
  /** A pane that is shown in place of those three. */
  cover: ReportPane | HelpPane | HistoryPane | undefined;
  isZoomed = false;
  order: Order = 'arrival';
  prompt: Prompt | undefined;
  task: Task | undefined;
  /** Shown until the next key. */
  notice: Span | undefined;
  readonly history = { filter: [] as string[], search: [] as string[] };
  /** What to go back to if a filter is cancelled. */
  private earlierListing: Listing | undefined;

  constructor(
    readonly traffic: Traffic,
    readonly vocabulary: Vocabulary,
    readonly host: Host,
    expression: string,
  ) {
    this.list = new ListPane(traffic.store, this.listingFor(expression), traffic.source.live);
    this.details = new Details(traffic.store);
    this.report = new ReportPane(traffic);
    this.focus = this.list;
  }

  get active(): Pane {
    return this.cover ?? this.focus;
  }

  get panes(): readonly Pane[] {
    return [this.list, this.details.tree, this.details.hex];
  }

  say(text: string, tone: Tone = 'plain'): void {
    this.notice = span(text, tone);
  }

  /** Throws a FilterError. */
  applyFilter(expression: string): void {
    const listing = this.listingFor(expression.trim());
    if (this.list.listing.settled) this.earlierListing = this.list.listing;
    this.useListing(listing);
    this.cover = undefined;
  }

  sortBy(order: Order): void {
    this.order = order;
    this.list.showsSize = order === 'size';
    this.list.listing.sortBy(order);
    if (order !== 'arrival') this.list.move(Number.NEGATIVE_INFINITY);
  }

  /** Selects a record, and drops the filter if that hides it. */
  goTo(n: number): void {
    if (!this.list.listing.admits(n)) {
      this.applyFilter('');
      this.say(`The filter hid #${n}, so it is off; / and Up bring it back`);
    }
    this.cover = undefined;
    this.list.select(n);
  }

  start(name: string, steps: Task['steps']): void {
    this.task?.steps.return();
    this.task = { name, steps, progress: 0 };
  }

  /** Stops what is under way. False if nothing was. */
  cancel(): boolean {
    const { task, list } = this;
    if (!task && list.listing.settled) return false;
    this.say(`${task?.name ?? 'filtering'} cancelled`);
    this.task = undefined;
    if (task) task.steps.return();
    else this.useListing(this.earlierListing ?? this.listingFor(''));
    return true;
  }

  /** Does a little of what is under way. False if there was nothing to do. */
  step(): boolean {
    const { task, list } = this;
    // A task waits until a new listing is complete, but not for records that a live source adds later.
    const listed = list.listing.step();
    if (!task || !list.listing.settled || list.listing.isFirstSort)
      return listed || (list.listing.passedOver?.step() ?? false);
    const { done, value } = task.steps.next();
    if (done) this.task = undefined;
    else task.progress = value;
    return true;
  }

  private listingFor(expression: string): Listing {
    return new Listing(this.traffic.store, expression, this.vocabulary);
  }

  private useListing(listing: Listing): void {
    this.task?.steps.return();
    this.task = undefined;
    listing.sortBy(this.order);
    this.list.listing = listing;
  }
}
