/** What a build of gridtap offers to scripts. The same questions go to a release, once, and to today's build. */
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

export const RECORDINGS = ['test/released/tap.pcap', 'test/released/tap.pcapng'];
const CAPTURES = [
  'hazelcast-events.pcapng',
  'hazelcast-logins.pcap',
  'hazelcast-map.pcap',
  'hazelcast-sql.pcap',
  'ignite-auth.pcap',
  'ignite-midstream.pcap',
  'ignite-sql.pcap',
  'ignite-tx-events.pcap',
  'juno-basic.pcap',
  'juno-midstream.pcap',
  'kvak-basic.pcap',
].map((name) => `samples/${name}`);

export const run = (program, ...args) => spawnSync(process.execPath, [program, ...args], { maxBuffer: 2 ** 28 }).stdout;
const sorted = (names) => [...new Set(names)].sort();
const found = (text, pattern) => [...text.matchAll(pattern)].flatMap((match) => match.slice(1)).filter(Boolean);

/** Each member as a path. What is inside `opaque` ones is the traffic's. */
function membersOf(value, opaque, path = '') {
  if (Array.isArray(value)) return value.flatMap((item) => membersOf(item, opaque, path));
  if (typeof value !== 'object' || value === null) return [];
  return Object.entries(value).flatMap(([name, member]) => [
    path + name,
    ...(opaque.includes(name) ? [] : membersOf(member, opaque, `${path}${name}.`)),
  ]);
}

/** `text` gives the output of that build's command. */
export async function surfaceOf(dist, text = (...args) => `${run(`${dist}/gridtap.cjs`, ...args)}`) {
  const json = (...args) =>
    text(...args, '--format', 'json')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
  const list = text('--help')
    .split('\n\n')
    .find((part) => part.startsWith('Commands:'));
  const commands = sorted(found(list, /^ {2}gridtap (\w+)/gm));
  const flagsOf = (command) => found(text(command, '--help'), /^ {2}(?:(-\w), | {4})(--[\w-]+)/gm);
  const listed = json('fields');
  const namesOf = (isCode) => listed.filter(({ type }) => (type === 'diagnostic') === isCode).map(({ name }) => name);
  const reports = CAPTURES.map((capture) => JSON.parse(text('stats', capture, '--format', 'json')));
  return {
    commands,
    flags: sorted(
      commands
        .filter((name) => name !== 'completion')
        .flatMap((command) => flagsOf(command).map((flag) => `${command} ${flag}`)),
    ),
    fields: sorted(namesOf(false)),
    diagnosticCodes: sorted(namesOf(true)),
    recordMembers: sorted(membersOf(json('decode', ...CAPTURES, '--ranges'), ['key', 'value', 'fields', 'children'])),
    reportMembers: sorted(membersOf(reports, ['key'])),
    verifyMembers: sorted(membersOf(json('verify', 'samples/protocol-notes.md'), [])),
    libraryTypes: sorted(
      found(readFileSync(`${dist}/types/library/index.d.ts`, 'utf8'), /^export (?:type )?\{(.*)\}/gm).flatMap((names) =>
        found(names, /(\w+)\s*(?:,|$)/g),
      ),
    ),
    libraryNames: sorted(Object.keys(await import(`${dist}/index.js`))),
  };
}
