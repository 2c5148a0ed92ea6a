/** What a release gave to programs is still there, with the same values, and what it stored still opens. */
import { readdirSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { gridtap, gridtapInThreadAsync } from '../support/cli.ts';
import { answerTo, read } from './answers.ts';
import { CORRECTIONS } from './corrections.ts';
import { differences } from './differences.ts';
import { libraryAnswers } from './library-calls.ts';
import { SERVER, startMock } from './mock.ts';

const RELEASES = readdirSync('test/released').filter((name) => /^[0-9a-f]{7}$/.test(name));

/** The releases were asked much the same. */
const results = new Map();
async function run(args) {
  if (args.includes(SERVER)) return gridtapInThreadAsync(args.with(args.indexOf(SERVER), await startMock()));
  const command = args.join('\0');
  if (!results.has(command)) results.set(command, gridtap(args));
  return results.get(command);
}

describe.each(RELEASES)('release %s', (release) => {
  const { commands, library } = JSON.parse(gunzipSync(readFileSync(`test/released/${release}/answers.json.gz`)));
  const meant = CORRECTIONS.filter(({ releases }) => releases.includes(release)).flatMap(({ places, holds }) =>
    places.map((place) => ({ place, holds })),
  );

  function expectOnlyCorrections(question, released, today) {
    const found = differences(released, today);
    const own = meant.filter(({ place }) => place.startsWith(`${question}: `));
    const explains = ({ place, holds }, { at, was, now }) => place === `${question}: ${at}` && holds(was, now);
    expect(found.filter((it) => !own.some((correction) => explains(correction, it)))).toEqual([]);
    const outdated = own.filter((correction) => !found.some((it) => explains(correction, it)));
    expect(outdated.map(({ place }) => place)).toEqual([]);
  }

  test.each(commands.map((command) => [command.name, command]))('%s', async (name, command) => {
    expectOnlyCorrections(name, await read(command, command), await read(command, await answerTo(command, run)));
  });

  test('library', async () => {
    expectOnlyCorrections('library', library, await libraryAnswers(resolve('dist')));
  });

  test('each correction is of a question that was asked', () => {
    const questions = ['library', ...commands.map(({ name }) => name)];
    expect(meant.filter(({ place }) => !questions.some((name) => place.startsWith(`${name}: `)))).toEqual([]);
  });
});

test('each release that a correction names has its folder', () => {
  expect(RELEASES).toEqual(expect.arrayContaining(CORRECTIONS.flatMap(({ releases }) => releases)));
});

test.each([
  [{ a: { b: 1 } }, { a: { b: 1, c: 2 }, d: 3 }, []],
  [{ a: { b: 1, c: 1, d: 1 } }, { a: { b: 2, c: '1' } }, ['a.b', 'a.c', 'a.d']],
  [{ a: [1], b: [1, 2] }, { a: [1, 2], b: [1, 3] }, ['a', 'b[1]']],
  [{ findings: [{ code: 'a', text: 'x' }] }, { findings: [{ code: 'b' }, { code: 'a', text: 'y' }] }, []],
  [
    { findings: [{ code: 'a', text: 'x' }, { code: 'b' }] },
    { findings: [{ code: 'a' }] },
    ['findings[a].text', 'findings[b]'],
  ],
  [{ value: { text: 'x' } }, { value: { text: 'y' } }, ['value.text']],
])('from %j to %j, the differences are at %j', (was, now, places) => {
  expect(differences(was, now).map(({ at }) => at)).toEqual(places);
});
