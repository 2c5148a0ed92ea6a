/** On each recorded incident, watch opens what stats finds, and before the end. On healthy traffic it opens no warning. */
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { gridtap, jsonLines, reportOf } from '../support/cli.ts';
import { SHARED } from './folder.ts';

const FOLDER = `${SHARED}/cases/diagnosis`;
const CAPTURES = new Set(JSON.parse(readFileSync(`${FOLDER}/cases.json`, 'utf8')).map(({ args }) => args[1]));
const isHarm = ({ severity, cause }) => severity !== 'info' && !cause;

test.each([...CAPTURES])('%s', (name) => {
  const path = `${FOLDER}/${name}`;
  const events = jsonLines(gridtap(['watch', '--format', 'json', path]).stdout);
  const opened = events.filter(({ type, finding }) => type === 'opened' && isHarm(finding));
  const standing = opened.filter(({ id }) => !events.some((it) => it.id === id && it.replacedBy));
  const found = reportOf(path).findings.filter(isHarm);
  expect(standing.map(({ finding }) => finding.code)).toEqual(found.map(({ code }) => code));
  if (found.length > 0) expect(Date.parse(opened[0].time)).toBeLessThan(Date.parse(found[0].end));
});

test.each([
  ['hang', 'server-stalled'],
  ['hazelcast-lock', 'lock-contention'],
  ['ignite-lock', 'lock-contention'],
])('in %s, the waits open a finding within 3 s, before they end', (name, code) => {
  const file = readdirSync(`${SHARED}/cases/incidents`).find((it) => it.startsWith(`${name}.pcap`));
  const events = jsonLines(gridtap(['watch', '--format', 'json', `${SHARED}/cases/incidents/${file}`]).stdout);
  const { time, finding } = events.find(({ type }) => type === 'opened');
  expect(finding).toMatchObject({ code, end: expect.stringContaining(time.slice(0, -1)) });
  expect(Date.parse(time) - Date.parse(finding.start)).toBeLessThan(3000);
});
