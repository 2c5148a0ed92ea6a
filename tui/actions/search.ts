import { plainFields } from '../../dissectors/engine/tree.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { formatCount } from '../../records/text/quantities.ts';
import type { Browser } from '../browser.ts';
import { Prompt } from '../prompt.ts';

type Direction = -1 | 1;

/** Moves to the next listed record that passes a test, going round at the end. */
function seek(browser: Browser, direction: Direction, passes: (n: number) => boolean, ifNone: string): void {
  const { list } = browser;
  function* steps(): Generator<number, void> {
    const start = list.row;
    const listing = list.listing.snapshot();
    const { length } = listing;
    for (let distance = 1; distance <= length; distance++) {
      const row = (start + direction * distance + length) % length;
      if (passes(listing.at(row))) {
        list.select(listing.at(row));
        if ((row - start) * direction <= 0) browser.say('Went round the end of the list');
        return;
      }
      yield distance / length;
    }
    browser.say(ifNone, 'warning');
  }
  browser.cover = undefined;
  browser.start('searching', steps());
}

export function nextProblem(browser: Browser, direction: Direction): void {
  const { store } = browser.traffic;
  const hasProblem = (n: number): boolean => {
    const record = store.wasNoteworthy(n) && store.get(n);
    return record && (record.message.status === 'error' || record.diagnostics.length > 0);
  };
  seek(browser, direction, hasProblem, 'No listed record has an error or a diagnostic');
}

function holds(value: unknown, lowerCaseText: string): boolean {
  if (typeof value === 'object' && value !== null)
    return Object.values(value).some((part) => holds(part, lowerCaseText));
  return value !== undefined && `${value}`.toLowerCase().includes(lowerCaseText);
}

export function searchAgain(browser: Browser, direction: Direction, text = browser.history.search.at(-1)): void {
  if (text === undefined) {
    askForText(browser);
    return;
  }
  const holdsText = (record: TrafficRecord): boolean => {
    const fields = plainFields(record.openedTree());
    const { op, target, key, message, diagnostics } = record;
    return holds(
      [op, target, key, message.value, message.status, message.error, diagnostics.map((it) => it.text), fields],
      text.toLowerCase(),
    );
  };
  const passes = (n: number): boolean => browser.traffic.store.use(n, 'searching', holdsText);
  seek(browser, direction, passes, `No listed record holds "${text}"`);
}

export function askForText(browser: Browser): void {
  browser.prompt = new Prompt({
    label: 'Search',
    history: browser.history.search,
    accept: (text) => void (text && searchAgain(browser, 1, text)),
  });
}

export function askForNumber(browser: Browser): void {
  browser.prompt = new Prompt({
    label: 'Go to number',
    accept(text) {
      const { length } = browser.traffic.store;
      const n = Number(text.replace(/[#,\s]/g, ''));
      if (!Number.isInteger(n) || n < 1 || n > length)
        return { message: `give a number from 1 to ${formatCount(length)}` };
      browser.goTo(n);
      return undefined;
    },
  });
}

export function jumpToPartner(browser: Browser): void {
  const { record } = browser.details.tree;
  if (!record) return;
  const partner = record.request?.n ?? browser.traffic.store.replyTo(record.n);
  if (partner !== undefined) browser.goTo(partner);
  else
    browser.say(
      record.kind === 'request' ? 'No reply to this request has been seen' : 'No request for this has been seen',
      'warning',
    );
}
