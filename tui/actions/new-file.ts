import { openSync } from 'node:fs';
import { homedir } from 'node:os';
import { causeOf } from '../../capture/capture-error.ts';
import { OWNER_ONLY } from '../../capture/writer/files.ts';
import { Prompt } from '../prompt.ts';

/** Asks for a name that no file has, and gives the new file to `fill`, which must close it. */
export function newFilePrompt(label: string, fill: (path: string, file: number) => void): Prompt {
  return new Prompt({
    label,
    accept(text) {
      const path = text.trim().replace(/^~(?=\/)/, homedir());
      try {
        fill(path, openSync(path, 'wx', OWNER_ONLY));
        return undefined;
      } catch (error) {
        return { message: path ? `cannot write ${path}: ${causeOf(error)}` : 'name a new file' };
      }
    },
  });
}
