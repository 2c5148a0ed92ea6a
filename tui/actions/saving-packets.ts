import { closeSync, rmSync, writeFileSync } from 'node:fs';
import { causeOf } from '../../capture/capture-error.ts';
import { writeExtract } from '../../output/record/extract.ts';
import { NumberSet } from '../../records/extract/number-set.ts';
import type { CaptureFiles } from '../../records/sources/source.ts';
import { counted } from '../../records/text/quantities.ts';
import type { Browser } from '../browser.ts';
import { newFilePrompt } from './new-file.ts';

export function askWhereToSavePackets(browser: Browser): void {
  const { traffic, list } = browser;
  const { files } = traffic.source;
  if (!files) browser.say('Packets can be saved only from capture files', 'warning');
  else if (!traffic.ended || !list.listing.settled) browser.say('Wait until the list is complete', 'warning');
  else if (list.listing.snapshot().length === 0) browser.say('The list is empty', 'warning');
  else
    browser.prompt = newFilePrompt('Save packets as pcapng to', (path, file) => void save(browser, files, path, file));
}

async function save(browser: Browser, files: CaptureFiles, path: string, file: number): Promise<void> {
  const { traffic } = browser;
  const removeUnfinished = (): void => rmSync(path, { force: true });
  process.once('exit', removeUnfinished);
  try {
    const chosen = new NumberSet();
    const { length, at } = browser.list.listing.snapshot();
    for (let row = 0; row < length; row++) chosen.add(at(row));
    browser.say(`Saving to ${path}`);
    const { packets, warnings } = await writeExtract(files, traffic.settings, chosen, (bytes) =>
      writeFileSync(file, bytes),
    );
    const warning = warnings.map((text) => `It ${text.split(':')[0]}. `).join('');
    browser.say(`${warning}Saved ${counted(packets, 'packet')} to ${path}`, warning ? 'warning' : 'ok');
  } catch (error) {
    removeUnfinished();
    browser.say(`cannot write ${path}: ${causeOf(error)}`, 'error');
  } finally {
    process.off('exit', removeUnfinished);
    closeSync(file);
    traffic.version++;
  }
}
