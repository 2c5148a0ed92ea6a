import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { OLDEST_NODES } from '../support/engines.ts';

test('the README names the versions of Node.js that `engines` allows', () => {
  const [sentence] = /^You need Node\.js .*/m.exec(readFileSync('README.md', 'utf8'));
  expect(sentence.match(/\d+\.\d+/g).map((version) => `${version}.0`)).toEqual(OLDEST_NODES);
});
