import { closeSync, writeFileSync } from 'node:fs';
import { causeOf } from '../../capture/capture-error.ts';
import { plainValue } from '../../dissectors/engine/tree.ts';
import { asText } from '../../dissectors/engine/value.ts';
import { jsonLine } from '../../output/record/json.ts';
import { counted } from '../../records/text/quantities.ts';
import type { Browser } from '../browser.ts';
import { newFilePrompt } from './new-file.ts';

/** Terminals ignore much longer requests to copy. */
const MOST_COPIED_BYTES = 74_000;
const WRITE_SIZE = 2 ** 16;

/** In the tree the field's value, in the hex pane its bytes, and in the list the record's value or all of it. */
function selectedText({ details: { tree, hex }, focus }: Browser): string | undefined {
  const { record, item } = tree;
  if (!record) return undefined;
  if (focus === hex) return hex.litBytes.toString('hex');
  const ofField = item?.diagnostic?.text ?? item?.bit?.value ?? (item?.node && plainValue(item.node));
  const value = focus === tree && ofField !== undefined ? ofField : record.opened(record.message.value);
  return value === undefined ? jsonLine(record, false) : asText(value);
}

export function copySelection(browser: Browser): void {
  const text = selectedText(browser);
  if (text === undefined) return;
  const size = Buffer.byteLength(text);
  if (size > MOST_COPIED_BYTES)
    browser.say(`${counted(size, 'byte')} are more than a terminal copies; w saves them to a file`, 'warning');
  else {
    browser.host.copy(text);
    browser.say(`Copied ${counted(size, 'byte')}, if the terminal allows it`);
  }
}

export function askWhereToSave(browser: Browser): void {
  browser.prompt = newFilePrompt('Save as JSON to', (path, file) => {
    const steps = save(browser, path, file);
    // Once begun, it closes the file even if it is cancelled.
    steps.next();
    browser.start('saving', steps);
  });
}

function* save(browser: Browser, path: string, file: number): Generator<number, void> {
  let text = '';
  try {
    yield 0;
    const { length, at } = browser.list.listing.snapshot();
    for (let row = 0; row < length; row++) {
      text += `${browser.traffic.store.use(at(row), 'writing', (record) => jsonLine(record, false))}\n`;
      if (text.length >= WRITE_SIZE || row === length - 1) {
        writeFileSync(file, text);
        text = '';
      }
      yield row / length;
    }
    browser.say(`Saved ${counted(length, 'record')} to ${path}`, 'ok');
  } catch (error) {
    browser.say(`cannot write ${path}: ${causeOf(error)}`, 'error');
  } finally {
    closeSync(file);
  }
}
