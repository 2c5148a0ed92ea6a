#!/usr/bin/env node
/** Runs the bundled `main.ts` with the bytecode that the build saved. V8 ignores that of another version. */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';

const filename = join(__dirname, 'cli.cjs');
const bytecode = join(__dirname, 'cli.bytecode');
const script = new Script(`(function (require, __filename) {${readFileSync(filename, 'utf8')}\n})`, {
  filename,
  cachedData: existsSync(bytecode) ? readFileSync(bytecode) : undefined,
});
if (process.env.GRIDTAP_SAVE_BYTECODE) process.on('exit', () => writeFileSync(bytecode, script.createCachedData()));
script.runInThisContext()(require, filename);
