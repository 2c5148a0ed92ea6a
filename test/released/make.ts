/** Makes the fixtures from a release's dist folder: see README.md. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { resolve } from 'node:path';
import { RECORDINGS, run, surfaceOf } from './surface.ts';

const dist = resolve(process.argv[2]);
const program = `${dist}/gridtap.cjs`;
/** KVAK's Add and Get of "greeting", each with its reply. */
const EXCHANGES = [
  ['01000000020500000018000000086772656574696e670168656c6c6f20776f726c64', '0100000002060000000101'],
  ['010000000303000000086772656574696e67', '0100000003040000000d010168656c6c6f20776f726c64'],
];

const replies = new Map(EXCHANGES);
const server = createServer((socket) =>
  socket.on('data', (bytes) => socket.write(replies.get(bytes.toString('hex')), 'hex')),
);
await once(server.listen(0, '127.0.0.1'), 'listening');
for (const path of RECORDINGS) {
  const tap = spawn(process.execPath, [
    program,
    'tap',
    '--listen',
    '0',
    '--to',
    `127.0.0.1:${server.address().port}`,
    '-w',
    path,
    '--force',
  ]);
  const [said] = await once(tap.stderr, 'data');
  const client = connect(Number(/127\.0\.0\.1:(\d+)/.exec(`${said}`)[1]), '127.0.0.1');
  for (const [request] of EXCHANGES) {
    client.write(request, 'hex');
    await once(client, 'data');
  }
  await once(client.end(), 'close');
  tap.kill('SIGINT');
  await once(tap, 'exit');
  writeFileSync(`${path}.jsonl`, run(program, 'decode', path, '--format', 'json'));
}
server.close();

for (const format of ['csv', 'parquet'])
  run(program, 'decode', RECORDINGS[0], '--format', format, '-o', `test/released/export.${format}`);
writeFileSync('test/released/surface.json', `${JSON.stringify(await surfaceOf(dist), null, 2)}\n`);
