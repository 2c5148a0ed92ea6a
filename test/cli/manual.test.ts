import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { RULES } from '../../analysis/findings/index.ts';
import { Cluster } from '../../analysis/findings/support/cluster.ts';
import { TrafficState } from '../../analysis/findings/support/traffic-state.ts';
import { DEFAULT_LIMITS } from '../../records/limits.ts';
import { ENV, GRIDTAP, scratchFolder } from '../support/cli.ts';

const PAGES = ['README.md', ...readdirSync('docs', { recursive: true }).map((name) => `docs/${name}`)].filter((name) =>
  name.endsWith('.md'),
);
const read = (page) => readFileSync(page, 'utf8');

const bin = scratchFolder();
symlinkSync(GRIDTAP, join(bin, 'gridtap'));

function outputOf(command) {
  const env = { ...ENV, PATH: [bin, dirname(process.execPath), process.env.PATH].join(delimiter) };
  return spawnSync('sh', ['-c', `exec 2>&1; ${command}`], { env, encoding: 'utf8' }).stdout;
}

test.each(PAGES.filter((page) => read(page).includes('```console')))(
  'the examples in %s are real output',
  async (page) => {
    const real = read(page).replace(
      /(```console\n\$ (.*)\n)[\s\S]*?^```$/gm,
      (_, head, command) => `${head}${outputOf(command)}\`\`\``,
    );
    await expect(real).toMatchFileSnapshot(`../../${page}`);
  },
);

const withoutCode = (page) => read(page).replace(/^```.*?^```$/gms, '');

/** As GitHub makes them from the headings. */
const anchorsOf = (page) =>
  withoutCode(page)
    .match(/(?<=^#+ ).*/gm)
    .map((heading) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );

test('links lead to a file, and to a heading in it', () => {
  const links = [...PAGES, 'CONTRIBUTING.md'].flatMap((page) =>
    [...withoutCode(page).matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)].map(([, to, anchor]) => ({
      page,
      path: to ? join(dirname(page), to) : page,
      anchor,
    })),
  );
  expect(links.filter(({ anchor }) => anchor).length).toBeGreaterThan(20);
  const isBroken = ({ path, anchor }) => !existsSync(path) || (anchor && !anchorsOf(path).includes(anchor));
  expect(links.filter(isBroken)).toEqual([]);
});

test('the README lists every page', () => {
  expect(PAGES.slice(1).filter((page) => !read('README.md').includes(`](${page})`))).toEqual([]);
});

test('each limit and each finding is described', () => {
  for (const name of Object.keys(DEFAULT_LIMITS))
    expect(read('docs/limits.md')).toContain(`\`${name.replace(/[A-Z]/g, '-$&').toLowerCase()}\``);
  const rows = read('docs/report.md').match(/(?<=^\| Code \|.*\n.*\n)(?:\|.*\n)+/gm);
  const described = rows.flatMap((table) => table.match(/(?<=^\| |^\| `[\w-]+`, )`[\w-]+`/gm));
  const codes = RULES.flatMap(([make]) => make(new TrafficState(new Cluster())).codes).map((code) => `\`${code}\``);
  expect(described.sort()).toEqual([...new Set(codes)].sort());
});
