/** What Linux itself makes of connections behind nftables, captured on all interfaces at once. */
import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { recordsOf, reportOf, scratchFile } from '../support/cli.ts';
import { codesOf, messagesIn } from '../support/decode.ts';

const OWN_NAMESPACE = ['--map-root-user', '--net'];

test.for([
  ['dnat', ['10.1.0.1:3000', '10.2.0.2:15001']],
  ['dnat-and-masquerade', ['10.1.0.1:3000', '10.2.0.2:15001']],
  ['redirect', ['10.2.0.2:3000', '127.0.0.1:15001']],
])("calls through %s have the client's own counts", ([kind, servers], { skip }) => {
  const mayMakeLinks = spawnSync('unshare', [...OWN_NAMESPACE, 'ip', 'link', 'add', 'type', 'veth']).status === 0;
  skip(!mayMakeLinks, 'this machine allows no network namespaces');
  const capture = scratchFile('host.pcapng');
  const script = ['bash', 'test/system/translation/record.sh', kind, capture];
  const options = { encoding: 'utf8', env: { PATH: `${process.env.PATH}:/usr/sbin` }, timeout: 100_000 };
  const { stdout, stderr } = spawnSync('unshare', [...OWN_NAMESPACE, ...script], options);
  const answered = Number(stdout);
  expect(answered, stderr).toBeGreaterThan(0);

  const { totals, connections } = reportOf(capture);
  expect(totals).toMatchObject({ requests: answered, unanswered: 0 });
  expect(connections.map(({ server, alsoSeenAs }) => [server, alsoSeenAs[0].server].sort())).toEqual(
    Array(3).fill(servers),
  );
  const records = recordsOf(capture);
  expect(messagesIn(records)).toHaveLength(2 * answered);
  expect(new Set(records.flatMap(codesOf))).toEqual(new Set(['translated']));
});
