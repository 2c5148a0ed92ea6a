import { execFileSync } from 'node:child_process';
import { createWriteStream, existsSync, openSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { TerminalSession } from '../../scripts/terminal-session.ts';
import { be32, bytes, noise } from '../support/bytes.ts';
import { GRIDTAP, gridtap, recordsOf, scratchFile, scratchFolder, start, until } from '../support/cli.ts';
import { kvak } from '../support/messages.ts';
import { captureOf, ethernet, Flow, ipv4, pcap, udp } from '../support/packets.ts';

const SAMPLE = 'samples/kvak-basic.pcap';
const WORKLOAD = 'bench/captures/kvak.pcap.gz';

test('with no command, a pipe gets the summary; stdin is a file like any other', () => {
  const { stdout } = gridtap(['decode', SAMPLE]);
  expect(stdout.split('\n')).toHaveLength(53);
  expect(gridtap([SAMPLE]).stdout).toBe(stdout);
  // A pipe's length is unknown, so it gets wider columns if it keeps us waiting.
  const squeezed = (text) => text.replace(/^ +| (?= )/gm, '');
  expect(squeezed(gridtap(['-'], { input: readFileSync(SAMPLE) }).stdout)).toBe(squeezed(stdout));
});

test('--version and completion', () => {
  expect(gridtap(['--version']).stdout.trim()).toBe(JSON.parse(readFileSync('package.json', 'utf8')).version);
  expect(gridtap(['completion'])).toEqual({
    status: 0,
    stdout: expect.stringContaining('--get-yargs-completions'),
    stderr: '',
  });
  expect(gridtap(['--get-yargs-completions', 'gridtap', 'st']).stdout).toContain('stats');
  expect(gridtap(['--get-yargs-completions', 'gridtap', 'decode', '--key']).stdout).toContain('--keylog');
});

test('completion takes a shell, whatever the login shell is', () => {
  const script = (SHELL, ...args) => gridtap(['completion', ...args], { env: { SHELL } }).stdout;
  expect(script('/bin/zsh')).toContain('#compdef gridtap');
  expect(script('/bin/bash', 'zsh')).toMatch(/#compdef gridtap[\s\S]*env SHELL=zsh gridtap --get-yargs/);
  expect(script('/bin/zsh', 'bash')).toMatch(/env SHELL=bash gridtap --get-yargs[\s\S]*complete -o bashdefault/);
  expect(script('/bin/zsh', 'fish')).toMatch(/complete -c gridtap .*env SHELL=fish .*commandline -ct/);
  expect(script('/bin/bash', '--help')).toContain('>> ~/.bashrc');
  expect(gridtap(['completion', 'csh'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('"bash", "zsh", "fish"'),
  });
});

test.each(['bash', 'zsh', 'fish'])('%s is offered options as they are typed', (SHELL) => {
  const offered = (word) =>
    gridtap(['--get-yargs-completions', 'gridtap', 'decode', word], { env: { SHELL } }).stdout.match(/^[-\w]+/gm);
  expect(offered('--')).toContain('--filter');
  expect(offered('--').filter((option) => option.length < 4)).toEqual([]);
  expect(offered('-')).toEqual(expect.arrayContaining(['-Y', '--filter']));
});

test("an option's value is completed with no option and no complaint, and a file's name with no command", () => {
  const completing = (...words) => gridtap(['--get-yargs-completions', 'gridtap', ...words], { env: { SHELL: 'zsh' } });
  for (const words of [['decode', '-T', ''], ['tap', '--inject', ''], ['decode', '-Y', 'a', '-Y', ''], ['al']])
    expect(completing(...words)).toEqual({ status: 0, stdout: '', stderr: '' });
  expect(completing('decode', '--format', 'j').stdout).toBe('json\n');
});

test('the tree has a long text whole and once, and says where to get what it cuts', () => {
  const treeOf = (text) =>
    gridtap([
      'decode',
      '-V',
      scratchFile('long.pcap', new Flow().client(kvak.get(1, 'k')).server(kvak.found(1, text)).capture),
    ]).stdout;
  expect(treeOf(`${'é '.repeat(4000)}\x1b end`)).toContain(`"${'é '.repeat(4000)}\\x1b end"\n`);
  const statement = `SELECT ${'a, '.repeat(3000)}z`;
  const string = bytes(9, Buffer.from(be32(statement.length)).reverse(), statement).toString('hex');
  const { stdout } = gridtap(['hex', '-V', '--protocol', 'ignite', '--as', 'value', string]);
  expect(stdout.split(statement)).toHaveLength(2);
  expect(stdout).toMatch(/content: "SELECT a, .{40,50}… \(as above\)/);
  const hexOf = (content) =>
    gridtap(['hex', '-V', '--protocol', 'kvak'], { input: kvak.found(1, content).toString('hex') }).stdout;
  expect(hexOf('x '.repeat(50_010))).toContain('x … (20 more characters; --format json has it whole)');
  const array = bytes(12, Buffer.from(be32(2000)).reverse(), Buffer.alloc(2000, 0xfe)).toString('hex');
  expect(gridtap(['hex', '-V', '--protocol', 'ignite', '--as', 'value', array]).stdout).toContain(
    '… (cut; --format json has it whole)',
  );
});

test.each([
  [['decode', 'nowhere.pcap'], 'cannot open nowhere.pcap: no such file'],
  [['decode', scratchFile('empty.pcap', '')], 'it is empty'],
  [['decode', 'README.md'], 'it is text'],
  [['decode', 'samples'], 'it is a directory'],
  [['decode'], 'name a capture FILE'],
  [['decode', SAMPLE, '--format', 'xml'], 'Choices'],
  [['decode', SAMPLE, '--nonsense'], 'Unknown argument'],
  [['decode', SAMPLE, '--protocol', 'redis'], 'there is no protocol "redis"'],
  [['decode', SAMPLE, '-c', '0'], 'above 0'],
  [['decode', SAMPLE, '-e', 'kee'], 'did you mean "key"'],
  [['decode', SAMPLE, '--keystore', 'README.md'], 'is not a Juno keystore'],
  [['decode', SAMPLE, '--format', 'parquet'], 'needs --output'],
  [['decode', SAMPLE, '-o', SAMPLE], 'it is also an input'],
  [['view', SAMPLE], 'needs a terminal'],
  [['tap', '--listen', '0', '--to', 'db'], 'takes HOST:PORT'],
  [['hex', 'abc'], 'odd number'],
  [['verify', SAMPLE], 'is not a text file'],
])('%s is refused in one line: %s', (args, text) => {
  const { status, stdout, stderr } = gridtap(args);
  expect([status, stdout, stderr]).toEqual([2, '', expect.stringMatching(/^gridtap: .*\n$/)]);
  expect(stderr).toContain(text);
});

test('a bad filter is shown with its place marked', () => {
  expect(gridtap(['decode', SAMPLE, '-Y', 'n > 1 && kee']).stderr).toMatch(
    /position 10.*\n {2}n > 1 && kee\n {11}\^\^\^\n/,
  );
});

test('a cut file gives its whole packets, a warning and status 0', () => {
  const { status, stdout, stderr } = gridtap([
    'decode',
    scratchFile('cut.pcap', readFileSync(SAMPLE).subarray(0, 3000)),
  ]);
  expect([status, stdout.includes('"hello world"'), stderr]).toEqual([0, true, expect.stringContaining('cut short')]);
});

test('--strict fails only on a malformed message', () => {
  const statuses = [
    [SAMPLE, '--strict'],
    ['samples/kvak-non-ascii-key.pcap'],
    ['samples/kvak-non-ascii-key.pcap', '--strict'],
  ];
  expect(statuses.map((args) => gridtap(['decode', ...args]).status)).toEqual([0, 0, 1]);
});

test.each([
  ['holds no packets', pcap([])],
  ['no TCP in 1 packet (1 UDP)', pcap([{ frame: ethernet(ipv4(udp(53, noise(9)), { protocol: 17 })), micros: 0 }])],
  ['unsupported link type 127', pcap([{ frame: noise(60), micros: 0 }], { link: 127 })],
  ['--keylog', readFileSync('samples/juno-tls.pcapng')],
  ['tcpdump -s 0', captureOf(new Flow().client(kvak.get(1, 'key')).segments, { snap: 54 })],
])('an empty result is explained: %s', (text, capture) => {
  const { status, stderr } = gridtap(['decode', scratchFile('a.pcap', capture)]);
  expect([status, stderr]).toEqual([0, expect.stringContaining('nothing was decoded')]);
  expect(stderr).toContain(text);
});

test('--raw reads bare messages of both directions', () => {
  const path = scratchFile('raw', bytes(kvak.add(1, 'k', 'v'), kvak.added(1), kvak.get(2, 'k'), kvak.found(2, 'v')));
  expect(recordsOf('--raw', path)).toMatchObject([
    { op: 'Add' },
    { request: 1 },
    { op: 'Get' },
    { request: 3, value: 'v' },
  ]);
});

test('--protocol decodes what detection would not take', () => {
  const path = scratchFile('a.pcap', new Flow({ port: 9 }).client(2, be32(1), 3, be32(1), 'k').capture);
  expect([recordsOf(path)[0].protocol, recordsOf(path, '--protocol', 'kvak')[0].key]).toEqual(['unknown', 'k']);
});

describe('streaming', () => {
  const { capture } = new Flow().client(kvak.get(1, 'first')).server(kvak.missing(1));

  test('records appear while stdin is still open', async () => {
    const running = start(['decode', '-']);
    running.child.stdin.write(capture);
    await until(() => running.stdout.includes('miss'));
    expect(await running.stop()).toBe(0);
  });

  test('and while a FIFO is', async () => {
    const fifo = scratchFile('fifo');
    execFileSync('mkfifo', [fifo]);
    const running = start(['decode', fifo, '--format', 'json']);
    const writer = createWriteStream(fifo);
    writer.write(capture);
    await until(() => running.stdout.includes('miss'));
    writer.end();
    expect(await running.exited).toBe(0);
  });

  test('a closed pipe ends the run quietly', async () => {
    const running = start(['decode', WORKLOAD], { readsOutput: false });
    running.child.stdout.once('data', () => running.child.stdout.destroy());
    expect([await running.exited, running.stderr]).toEqual([0, '']);
  });

  test('a reader that lags gets the same bytes as a file', async () => {
    const file = scratchFile('trees.txt');
    const args = ['decode', WORKLOAD, '-V', '-c', '5000'];
    const running = start(args, { readsOutput: false });
    await until(() => running.child.stdout.readableLength > 0);
    gridtap([...args, '-o', file]);
    running.read();
    expect(await running.exited).toBe(0);
    expect(running.stdout.length).toBeGreaterThan(2 ** 20);
    expect(running.stdout === readFileSync(file, 'utf8')).toBe(true);
  });

  test.runIf(existsSync('/dev/full'))('a full disk is an error', () => {
    expect(gridtap(['decode', SAMPLE], { stdout: openSync('/dev/full', 'w') })).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('the disk is full'),
    });
  });
});

describe('on a terminal', () => {
  async function printed(env) {
    const session = new TerminalSession([process.execPath, GRIDTAP, 'decode', SAMPLE], { cols: 120, rows: 60, env });
    await session.exited;
    return session;
  }

  test('colour changes no text, and follows NO_COLOR', async () => {
    const [coloured, plain] = [await printed(), await printed({ NO_COLOR: '1' })];
    expect([coloured, plain].map(({ output }) => output.includes('31mERROR'))).toEqual([true, false]);
    expect(coloured.text).toBe(plain.text);
  });

  test('a long file gets a progress bar on stderr, which goes at the end', async () => {
    // The reader stalls, so that the run is long on any machine.
    const script = '"$0" "$1" decode "$2" | (sleep 3; cat >/dev/null)';
    const session = new TerminalSession(['sh', '-c', script, process.execPath, GRIDTAP, WORKLOAD]);
    await session.exited;
    expect(session.output).toMatch(/\[[#-]{30}\] \d+%/);
    expect(session.text.trim()).toMatch(/^[\d,]+ packets, .*$/);
  });
});

describe('-i', () => {
  function withTool(name, script) {
    const folder = scratchFolder();
    execFileSync('sh', ['-c', 'cat >"$0"; chmod +x "$0"', `${folder}/${name}`], { input: `#!/bin/sh\n${script}\n` });
    return { env: { PATH: folder } };
  }

  test('passes arguments without a shell, reads the stream, and ends the tool on exit', async () => {
    const said = scratchFile('said');
    const tool = withTool('tcpdump', `printf '%s\\n' $$ "$@" >${said}; /bin/cat ${SAMPLE}; exec /bin/sleep 100`);
    const running = start(['decode', '-i', 'lo', '-f', 'port 1; $(x)'], tool);
    await until(() => running.stdout.includes('greeting'));
    expect(await running.stop()).toBe(0);
    const [pid, ...args] = readFileSync(said, 'utf8').trim().split('\n');
    expect([...args.slice(0, 2), args.at(-1)]).toEqual(['-i', 'lo', 'port 1; $(x)']);
    expect(() => process.kill(Number(pid), 0)).toThrow('ESRCH');
  });

  test('falls back on dumpcap', () => {
    expect(gridtap(['decode', '-i', 'lo'], withTool('dumpcap', `/bin/cat ${SAMPLE}`)).stdout).toContain('greeting');
  });

  test.each([
    ['other', 'neither is on the PATH'],
    ['tcpdump', 'sudo tcpdump -i lo'],
  ])('explains what is missing when there is only %s', (name, text) => {
    const tool = withTool(name, `echo "lo: You don't have permission" >&2; exit 1`);
    expect(gridtap(['decode', '-i', 'lo'], tool)).toMatchObject({ status: 2, stderr: expect.stringContaining(text) });
  });
});

test('licenses prints those of gridtap, of the bundled packages and of both tables from Hazelcast', () => {
  const { status, stdout } = gridtap(['licenses']);
  expect(status).toBe(0);
  expect(stdout).toContain(readFileSync('LICENSE', 'utf8'));
  expect(stdout).toMatch(/^yargs \d.*Hazelcast's message table.*Hazelcast's own classes.*Apache License\s+Version 2/ms);
});
