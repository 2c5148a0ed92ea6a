/** The real program on a pseudo-terminal, read back through a terminal emulator. */
import { execFileSync } from 'node:child_process';
import { createWriteStream, readdirSync, readFileSync, statSync } from 'node:fs';
import { afterEach, describe, expect, test } from 'vitest';
import { TerminalSession } from '../../scripts/terminal-session.ts';
import { BINDINGS } from '../../tui/keys.ts';
import { LongValue } from '../../tui/panes/long-value.ts';
import { ENV, GRIDTAP, jsonLines, recordsOf, scratchFile, scratchFolder } from '../support/cli.ts';
import { hostileCapture } from '../support/hostile.ts';
import { kvak } from '../support/messages.ts';
import { dial, exchange, serve } from '../support/network.ts';
import { captureOf, Flow } from '../support/packets.ts';

const KEY = { up: '\x1b[A', down: '\x1b[B', pageDown: '\x1b[6~', escape: '\x1b' };
const KVAK = 'samples/kvak-basic.pcap';
const sessions = [];

afterEach(() => {
  for (const { pty } of sessions.splice(0)) pty.kill('SIGKILL');
});

/** What a test waits for is what it asserts: the wait fails, with the screen, if it never shows. */
class Session extends TerminalSession {
  until(wanted) {
    return expect(super.until(wanted)).resolves.toBeUndefined();
  }
}

async function run(command, options, ready = / messages?\b(?!.*loading)/) {
  const session = new Session(command, { ...options, env: { ...ENV, ...options?.env } });
  sessions.push(session);
  await session.until(ready);
  return session;
}

const view = (args, options, ready) => run([process.execPath, GRIDTAP, ...[args].flat()], options, ready);
const selects = (session, n) =>
  session.until(() => new RegExp(`^> *${n} `, 'm').test(session.text) && session.text.includes(`#${n} `));
const click = (column, row) => `\x1b[<0;${column + 1};${row + 1}M\x1b[<0;${column + 1};${row + 1}m`;

function cellsOf({ terminal }, row) {
  const line = terminal.buffer.active.getLine(row);
  return Array.from({ length: terminal.cols }, (_, column) => line.getCell(column));
}

/** The hex digits that are lit, at 80 columns. */
function lit(session) {
  const rows = [...session.lines.keys()].filter((row) => /^ [0-9a-f]{4} {2}/.test(session.lines[row]));
  return rows
    .flatMap((row) =>
      cellsOf(session, row)
        .slice(7, 56)
        .filter((cell) => cell.isInverse() || cell.isUnderline()),
    )
    .map((cell) => cell.getChars().trim())
    .join('');
}

test.each(['hazelcast-map.pcap', 'ignite-objects.pcapng', 'juno-basic.pcap', 'kvak-basic.pcap'])(
  '%s opens in three panes at 80x24',
  async (name) => {
    const session = await view(`samples/${name}`);
    await session.until('q quit');
    expect(session.text).toMatch(
      new RegExp(
        `No\\..*Operation[\\s\\S]*#1 ${name.split('-')[0]} request[\\s\\S]*\\n 0000 [\\s\\S]*(?:${name}|! .* refused)`,
      ),
    );
  },
);

test.each(['xterm-256color', 'xterm', 'screen', 'tmux-256color', 'linux', 'vt100'])(
  'under %s there is no terminfo error, and borders are lines',
  async (TERM) => {
    const session = await view(KVAK, { env: { TERM, LANG: 'C' } });
    expect(session.text).toContain('────');
    expect(await session.type('q').exited).toBe(0);
    expect(session.output).not.toMatch(/Error on|Setulc|qqqq/);
  },
);

test('moving: arrows, vi keys, pages, ends, a number, the partner and the next error', async () => {
  const session = await view('samples/hazelcast-map.pcap');
  const steps = [
    [KEY.down, 2],
    ['jjk', 3],
    [KEY.up, 2],
    [KEY.pageDown, 9],
    ['G', 114],
    ['g', 1],
    [':26\r', 26],
    ['r', 27],
    ['r', 26],
    ['e', 110],
    ['tatlantis\r', 35],
    ['n', 36],
    ['N', 35],
  ];
  for (const [keys, n] of steps) await selects(session.type(keys), n);
  expect(session.text).toMatch(/Atlantis/);
});

test('a field lights its bytes, and a byte selects its field', async () => {
  const session = await view(KVAK);
  await selects(session.type(':5\r'), 5);
  await session.type('\tjjjjjj').until('kvak.key at 14, 8 bytes');
  await session.until(() => lit(session) === Buffer.from('greeting').toString('hex'));
  await session.type('\th').until('kvak.keyLength at 10');
  await session.until(() => lit(session) === '00000008');
});

test('groups fold and unfold, and a pane can be enlarged', async () => {
  const session = await view('samples/juno-basic.pcap');
  await session.type('\tz').until(() => session.text.includes('requestId') && !session.text.includes('No. '));
  await session.type('-').until(() => session.text.includes('▸ meta') && !session.text.includes('requestId'));
  await session.type('G\r').until('namespace: "sessions"');
});

test('framing is hidden until it is asked for, or one of its bytes is', async () => {
  const session = await view('samples/hazelcast-map.pcap', { rows: 50 });
  await selects(session.type(':26\r'), 26);
  expect(session.text).not.toContain('frame:');
  await session.type('x').until('▸ frame: 30');
  await session.type('x').until(() => !session.text.includes('frame:'));
  await session.type('\t\tl').until(/frame: 30.*\n +length: 30[\s\S]*hazelcast.frame.length at 0, 4 bytes/);
  await session.type('lllll').until('hazelcast.header.type at 6');
  expect(session.text).not.toContain('frame:');
});

test('the list names servers only if they differ, and its bar spans the width', async () => {
  const cluster = await view('samples/hazelcast-frozen.pcap.gz', { cols: 140 });
  expect(cluster.text).toMatch(/Server .*\n>.* [\d.]+:570\d /);
  const single = await view('samples/hazelcast-map.pcap', { cols: 140 });
  expect(single.lines[0]).not.toMatch(/Client|Server/);
  await selects(single.type(':26\r'), 26);
  const row = single.lines.findIndex((line) => line.startsWith('>'));
  expect(cellsOf(single, row).filter((cell) => cell.isInverse())).toHaveLength(140);
  await single.type('\t').until(() => cellsOf(single, row).every((cell) => cell.isUnderline()));
});

test('outcomes are words, and a diagnostic stands under its field', async () => {
  const session = await view('samples/kvak-non-ascii-key.pcap', { rows: 50, env: { NO_COLOR: '1' } });
  await session.type('e').until(/keyLength: 1\n +! error: the key "é"/);
  expect(session.text).toMatch(/← Get .* miss/);
});

describe('filters', () => {
  test('complete names, show a mistake in place, and have a history', async () => {
    const session = await view(KVAK);
    await session.type('/stat\t == mis\r').until('did you mean "miss"');
    await session.type('\t\r').until(/\d of 52 shown/);
    const rows = session.lines.filter((line) => /^[ >] *\d+ \d\d:/.test(line));
    expect(new Set(rows.map((row) => row.includes('miss')))).toEqual(new Set([true]));
    await session.type(KEY.escape).until('52 messages');
    await session.type(`/${KEY.up}`).until('Filter: status == miss');
  });

  test('come from the selected field, or the connection', async () => {
    const session = await view(KVAK);
    await session.type('c').until(/2 of 52 shown[\s\S]*conn == 1/);
    await selects(session.type(':5\r'), 5);
    await session.type('\tjjjjjjf').until('Filter: kvak.key == "greeting"');
  });
});

test('sorting puts the slowest, then the largest, first', async () => {
  const records = recordsOf(KVAK);
  const first = (member) => records.toSorted((a, b) => (b[member] ?? 0) - (a[member] ?? 0))[0].n;
  const session = await view(KVAK);
  await selects(session.type('o'), first('latencyUs'));
  await selects(session.type('o'), first('size'));
});

test('copying uses OSC 52, and saving writes the shown records', async () => {
  const path = scratchFile('shown.json');
  const session = await view([KVAK, '-Y', 'key == greeting'], {}, 'of 52 shown');
  await session.type('y').until('Copied 11 bytes');
  expect(session.output).toContain(`\x1b]52;c;${btoa('hello world')}\x07`);
  await session.type(`w${path}\r`).until('Saved');
  expect(jsonLines(readFileSync(path, 'utf8'))).toEqual(recordsOf(KVAK, '-Y', 'key == greeting'));
  expect(statSync(path).mode & 0o777).toBe(0o600);
  await session.type(`w${path}\r`).until('already exists');
});

test('W saves the packets of the shown records', async () => {
  const path = scratchFile('shown.pcapng');
  const session = await view([KVAK, '-Y', 'key == greeting'], {}, 'of 52 shown');
  await session.type(`W${path}\r`).until('It holds credentials. Saved');
  const latencies = (file) => recordsOf(file, '-Y', 'key == greeting').map(({ op, latencyUs }) => [op, latencyUs]);
  expect(latencies(path)).toEqual(latencies(KVAK));
});

test('the mouse selects and scrolls', async () => {
  const session = await view(KVAK);
  await selects(session.type(click(20, 4)), 4);
  await selects(session.type('\x1b[<65;20;4M'), 7);
  await session.type(click(10, 12)).until('kvak.type at 5');
});

test('the help has every key, and Escape closes it', async () => {
  const session = await view(KVAK);
  await session.type('?').until('Esc closes the help');
  expect(BINDINGS.map(({ help }) => help).filter((help) => !session.text.includes(help))).toEqual([]);
  await session.type(KEY.escape).until('Operation');
});

test('the report has findings and tables, and Enter filters the list', async () => {
  const session = await view('samples/hazelcast-logins.pcap');
  await session.until(/! 127.0.0.1:5701 refused 1 login/);
  await session.type('s').until(/refused 1 login[\s\S]*Record +Time[\s\S]*#2 /);
  await session.type('l').until(/\[Operations\][\s\S]*> ?Client.Authentication/);
  await session.type('\r').until('6 of 19 shown');
});

test("H shows a key's history, Enter goes to a record, and Esc goes back", async () => {
  const session = await view('samples/hazelcast-map.pcap');
  await selects(session.type(':17\r'), 17);
  await session.type('H').until(/History of Brasil in capitals.* 4 steps[\s\S]*Enter goes to the record/);
  expect(session.text).toMatch(/^> *16 07:14:\S+ \S+ +Map.Put +ok +new: "Rio de Janeiro"/m);
  await session.type('j').until('"Rio de Janeiro" → "Brasília"');
  await session.type(KEY.escape).until('Latency');
  await selects(session, 17);
  await session.type('H').until(/4 steps[\s\S]*^> *16 [\s\S]*Enter goes to the record/m);
  await selects(session.type('j\r'), 18);
});

test('in a bulk message H follows the key under the cursor, and the status says what `key` passes over', async () => {
  const path = 'samples/ignite3-tables.pcap';
  const [{ n }] = recordsOf(path, '-Y', 'op == TUPLE_UPSERT_ALL');
  const session = await view(path);
  await selects(session.type(`:${n}\r`), n);
  await session.type('H').until('Move to one of its keys');
  await session.type('GH').until(/History of 2L in WORD[\s\S]*sonder/);
  await session.type(KEY.escape).until('Latency');
  await session.type('/key == 9\r').until('1 more in bulk: keys == 9');
});

test('it reflows on resize', async () => {
  const session = await view(KVAK);
  session.resize(160, 40);
  await session.until(() => session.lines[38].includes('52 messages') && session.text.includes('┬'));
  session.resize(20, 4);
  await session.until('too small');
});

test('columns stay aligned with CJK and emoji keys', async () => {
  const flow = new Flow();
  for (const [index, key] of ['plain', '東京タワー', '🚀🐸', 'e\u0301té'].entries())
    flow.client(kvak.get(index + 1, key)).server(kvak.missing(index + 1));
  const session = await view(scratchFile('a.pcap', flow.capture), { rows: 40 });
  const columnOfMiss = (row) => cellsOf(session, row).findIndex((cell) => cell.getChars() === 'm');
  expect(session.text).toMatch(/東京タワー[\s\S]*🚀🐸/u);
  expect(new Set([2, 4, 6, 8].map(columnOfMiss)).size).toBe(1);
  expect(columnOfMiss(2)).toBeGreaterThan(20);
});

test('wire text stays text, and secrets are masked in the tree and the hex', async () => {
  const hostile = await view(scratchFile('a.pcap', hostileCapture()), { cols: 200, rows: 90 });
  await selects(hostile.type(':5\r'), 5);
  expect(hostile.text).toMatch(/\\x1b\]0;title[\s\S]*\{red-fg\}tag\{\/\}/);
  await hostile.type('sll').until('[Errors]');
  expect(['\x1b]0;title', '\u009b', '\u202e'].filter((it) => hostile.output.includes(it))).toEqual([]);
  const login = await view(KVAK, { rows: 40 });
  expect(login.text).toMatch(/apiKey: "\*+"[\s\S]*2a 2a 2a/);
  expect(login.output).not.toMatch(/wrong-|77 72 6f/);
});

describe('a growing source', () => {
  test('on stdin is followed until the user moves away', async () => {
    const flow = new Flow();
    for (const id of [1, 2, 3]) flow.client(kvak.get(id, `key${id}`)).server(kvak.missing(id));
    const upTo = (segments) => captureOf(flow.segments.slice(0, segments)).length;
    const fifo = scratchFile('fifo');
    execFileSync('mkfifo', [fifo]);
    const writer = createWriteStream(fifo);
    const session = await run(
      ['sh', '-c', 'cat "$2" | "$0" "$1" -', process.execPath, GRIDTAP, fifo],
      {},
      'Waiting for traffic',
    );
    writer.write(flow.capture.subarray(0, upTo(4)));
    await selects(session, 2);
    writer.write(flow.capture.subarray(upTo(4), upTo(6)));
    await selects(session, 4);
    await selects(session.type('k'), 3);
    writer.end(flow.capture.subarray(upTo(6)));
    await session.until('6 messages · ended');
    await selects(session, 3);
    expect(await session.type('q').exited).toBe(0);
  });

  test('in the tap has a live report, which is printed at the end', async () => {
    const port = await serve((socket) => socket.on('data', (request) => socket.write(kvak.missing(request[4]))));
    const session = await view(['tap', '--listen', '0', '--to', `127.0.0.1:${port}`], {}, 'Waiting for traffic');
    const client = dial(Number(/listening on \S+:(\d+)/.exec(session.output)[1]));
    await exchange(client, kvak.get(1, 'live'), 12);
    await selects(session, 2);
    await session.type('sl').until(/Get +1 /);
    await exchange(client, kvak.get(2, 'live'), 12);
    await session.until(/Get +2 /);
    expect(await session.type('q').exited).toBe(0);
    expect(session.text).toMatch(/4 messages[\s\S]*No findings/);
  });
});

test('a large capture is spooled to a file with no name', async () => {
  const TMPDIR = scratchFolder();
  const session = await view('bench/captures/juno.pcap.gz', { env: { TMPDIR } }, /40,\d+ messages(?!.*loading)/);
  await selects(session.type(':9\r'), 9);
  expect(readdirSync(TMPDIR)).toEqual([]);
});

test('without a temporary folder, the status line goes on saying how much is held', async () => {
  const env = { TMPDIR: `${scratchFolder()}/missing`, NODE_DISABLE_COMPILE_CACHE: '1' };
  const held = /only [\d,]+ of 40,\d+ messages held \(TMPDIR: no such/;
  const session = await view('bench/captures/juno.pcap.gz', { env }, held);
  await selects(session.type(':9\r'), 9);
  expect(session.text).toMatch(held);
});

test('a cut value opens into rows, which follow the width, and closes again', async () => {
  const words = Array.from({ length: 1000 }, (_, index) => `w${index}界`).join(' ');
  const flow = new Flow().client(kvak.get(1, 'k')).server(kvak.found(1, `${words}\nlast\x1b line`));
  const session = await view(scratchFile('long.pcap', flow.capture));
  await session.type('j\tGz').until(/▸ \w+: "w0界 .*…/);
  await session.type('\r').until(/\n {3}w0界 ?w1界/);
  await session.type('G').until(/w999界\n {3}last\\x1b line\n/);
  const numbers = session.text.match(/(?<=\bw)\d+(?=界)/g).map(Number);
  expect(numbers).toEqual(numbers.map((_, index) => numbers[0] + index));
  session.resize(120, 24);
  await session.until(/▾ \w+: "w0界[\s\S]*\n {3}w0界.* w17界/);
  await session.type('j\r').until(/▸ \w+: "w0界 .*…\n\n/);
  await session.type('+').until(/\n {3}w0界/);
});

test('the rows of a value are bounded, and the rest is counted', () => {
  const value = new LongValue({ value: 'x'.repeat(1e7) }, 50, 1000);
  expect([value.rows, value.row(999), value.leftOut]).toEqual([1000, 'x'.repeat(50), 1e7 - 50_000]);
});

test.each([80, 100, 124])(
  'at %i columns the first finding ends with a clause, and the hint names the findings',
  async (cols) => {
    const session = await view('samples/hazelcast-frozen.pcap.gz', { cols });
    await session.until(
      /! 127\S+ answered nothing for 6\.01s(?: while 4 requests waited)?… +729 messages.*\n.* s findings /,
    );
  },
);

describe('the terminal is restored', () => {
  const CRASH = 'data:text/javascript,process.on("SIGUSR2",()=>{throw new Error("boom")})';
  const SCRIPT = 'before=$(stty -g); "$@"; status=$?; [ "$(stty -g)" = "$before" ] && echo "restored $status"';
  const signal = (name) => (session) => process.kill(Number(/pid (\d+)/.exec(session.output)[1]), name);

  test.each([
    ['on quit', (session) => session.type('q'), 0],
    ['on Ctrl-C', (session) => session.type('\x03'), 0],
    ['on SIGTERM', signal('SIGTERM'), 143],
    ['on a crash', signal('SIGUSR2'), 70],
  ])('%s', async (_name, end, status) => {
    const session = await run([
      'sh',
      '-c',
      SCRIPT,
      'sh',
      'sh',
      '-c',
      'echo "pid $$"; exec "$@"',
      'sh',
      process.execPath,
      '--import',
      CRASH,
      GRIDTAP,
      KVAK,
    ]);
    end(session);
    await session.until(`restored ${status}`);
    expect([session.terminal.buffer.active.type, session.terminal.modes.mouseTrackingMode]).toEqual(['normal', 'none']);
    expect(session.output.lastIndexOf('\x1b[?25h')).toBeGreaterThan(session.output.lastIndexOf('\x1b[?25l'));
  });
});
