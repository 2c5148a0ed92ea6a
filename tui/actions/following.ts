import type { BulkItem } from '../../dissectors/engine/message.ts';
import { DERIVED } from '../../dissectors/engine/tree.ts';
import type { Browser } from '../browser.ts';
import { KeyHistory } from '../history/key-history.ts';
import { HistoryPane } from '../panes/history-pane.ts';
import type { TreePane } from '../panes/tree-pane.ts';

/** The record's only key, or the one whose entry the cursor is in. */
function chosenKey({ record, ancestry }: TreePane): BulkItem | undefined {
  if (record?.key !== undefined) return { key: record.key, keyType: record.keyType };
  const keyed = record?.items?.filter(({ key }) => key !== undefined) ?? [];
  if (keyed.length === 1) return keyed[0];
  for (const { offset, size } of ancestry) {
    const inside = keyed.filter(({ keyEnd = 0 }) => offset !== DERIVED && offset < keyEnd && keyEnd <= offset + size);
    if (inside.length > 0) return inside.length === 1 ? inside[0] : undefined;
  }
  return undefined;
}

export function followKey(browser: Browser): void {
  const { tree } = browser.details;
  const { record } = tree;
  if (!record) return;
  const { key, keyType } = chosenKey(tree) ?? {};
  if (key === undefined) {
    const hasKeys = record.items?.some((item) => item.key !== undefined);
    if (hasKeys) browser.focus = tree;
    browser.say(hasKeys ? 'Move to one of its keys, and press H again' : 'This record has no key', 'warning');
    return;
  }
  const history = new KeyHistory(browser.traffic.store, record, key, keyType);
  const pane = new HistoryPane(history);
  // The cursor must still be here afterwards, although a live list grows.
  browser.list.select(record.n);
  browser.cover = pane;
  browser.start('following', history.gather());
}
