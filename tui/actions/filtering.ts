import { plainValue } from '../../dissectors/engine/tree.ts';
import { allOf, equals } from '../../records/filter/compose.ts';
import { FilterError } from '../../records/filter/filter-error.ts';
import { MEMBERS } from '../../records/filter/members.ts';
import { warnOfUnknownOperation } from '../../records/filter/reach.ts';
import type { Browser } from '../browser.ts';
import { Prompt } from '../prompt.ts';

/** A longer value is tested for presence, since nobody could edit a filter that held it. */
const LONGEST_LITERAL = 400;
const COMPARISON = /([\w.-]+)\s*(?:[=!<>]=|[<>~]|\s(?:eq|ne|lt|le|gt|ge|contains|matches)\s)\s*$/;
const NAME_COMES = /(?:^|[(!]|&&|\|\||\b(?:and|or|not)\s)\s*$/;

export function askForFilter(browser: Browser): void {
  let names: string[] | undefined;
  browser.prompt = new Prompt({
    label: 'Filter',
    history: browser.history.filter,
    words(before): readonly string[] {
      const domain = MEMBERS.get(COMPARISON.exec(before)?.[1] ?? '')?.domain;
      if (!NAME_COMES.test(before)) return typeof domain === 'object' ? domain : [];
      names ??= browser.vocabulary.suggestions();
      return names;
    },
    accept(text) {
      try {
        browser.applyFilter(text);
        warnOfUnknownOperation(text, browser.vocabulary.protocols, (doubt) => browser.say(doubt, 'warning'));
        return undefined;
      } catch (error) {
        if (!(error instanceof FilterError)) throw error;
        const indent = text.length - text.trimStart().length;
        return { message: error.message, position: indent + error.position, length: error.length };
      }
    },
  });
}

/** Applies a filter that we made, as if the user had typed it. */
export function useFilter(browser: Browser, expression: string | undefined): void {
  if (!expression) return;
  const { selected } = browser.list;
  if (selected !== undefined && !browser.cover) browser.list.select(selected);
  else browser.list.move(Number.NEGATIVE_INFINITY);
  browser.applyFilter(expression);
  browser.history.filter.push(expression);
}

/** The field under the cursor; in the list, the record's key or else its operation. */
function selectionAsFilter({ details, focus, list }: Browser): string | undefined {
  const { record, item } = details.tree;
  if (!record) return undefined;
  if (focus === list || !item || !(item.node ?? item.diagnostic)) {
    if (record.key !== undefined)
      return allOf(equals('key', record.key), record.keyType && equals('keyType', record.keyType));
    return record.op === undefined ? equals('kind', record.kind) : equals('op', record.op);
  }
  const { node, bit, diagnostic } = item;
  if (diagnostic || !node) return equals('diagnostics.code', diagnostic?.code ?? '');
  if (bit) return equals(bit.name, bit.value);
  const test = node.value === undefined ? '' : equals(node.field.name, plainValue(node));
  return test && test.length <= LONGEST_LITERAL ? test : node.field.name;
}

export function filterBySelection(browser: Browser): void {
  useFilter(browser, selectionAsFilter(browser));
}

export function hideSelection(browser: Browser): void {
  const selection = selectionAsFilter(browser);
  const { expression } = browser.list.listing;
  useFilter(browser, selection && `${expression && `(${expression}) && `}!(${selection})`);
}

export function followConnection(browser: Browser): void {
  const conn = browser.details.tree.record?.connection.conn;
  useFilter(browser, conn === undefined ? undefined : equals('conn', conn));
}
