import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:tls';
import { expect, test } from 'vitest';
import { hex } from '../support/bytes.ts';
import { SERVER_IDENTITY } from '../support/certificates.ts';
import { gridtap, scratchFile } from '../support/cli.ts';
import { codesOf, decode } from '../support/decode.ts';
import { kvak } from '../support/messages.ts';
import { listen, recordingRelay } from '../support/network.ts';
import { captureOf, Flow } from '../support/packets.ts';
import { reportOn } from '../support/report.ts';

/** A handshake that OpenSSL's server gives up. */
async function refused(serverOptions, clientOptions) {
  const flow = new Flow();
  const port = await recordingRelay(await listen(createServer({ ...SERVER_IDENTITY, ...serverOptions })), flow);
  const client = connect({ host: '127.0.0.1', port, rejectUnauthorized: false, ...clientOptions });
  let keylog = '';
  client.on('keylog', (line) => {
    keylog += line;
  });
  await once(client.resume(), 'error');
  return { flow, keylog };
}

const textsOf = (records) => records.map(({ diagnostics }) => diagnostics[0].text);
const advisesKeyLog = (capture) => {
  const { stdout, stderr } = gridtap(['decode', scratchFile('a.pcap', capture)]);
  return [stdout, stderr].map((text) => text.includes('--keylog'));
};

test('an alert in the clear is named with or without keys, and no key log is advised', async () => {
  const { flow } = await refused({ minVersion: 'TLSv1.3' }, { maxVersion: 'TLSv1.2' });
  const bytewise = new Flow();
  for (const { side, payload } of flow.segments) for (const byte of payload) bytewise.send(side, byte);
  for (const keylog of [undefined, readFileSync('samples/juno-tls.keylog', 'utf8')]) {
    expect(textsOf(await decode(bytewise.capture, { keylog }))).toEqual([
      'TLS alert protocol_version from 10.0.0.2:3000',
      expect.stringMatching(/handshake (failed|was not seen to finish)/),
    ]);
  }
  expect((await reportOn(flow.capture)).connections).toMatchObject([
    { protocol: 'tls', tlsAlerts: [{ by: 'server', name: 'protocol_version' }] },
  ]);
  expect(advisesKeyLog(flow.capture)).toEqual([false, false]);
});

test('an encrypted alert is named with the key log, which is advised', async () => {
  const { flow, keylog } = await refused({ requestCert: true, rejectUnauthorized: true }, {});
  expect(textsOf(await decode(flow.capture, { keylog }))).toContain(
    'TLS alert certificate_required from 10.0.0.2:3000 (decrypted)',
  );
  expect(advisesKeyLog(flow.capture)).toEqual([true, true]);
  expect(advisesKeyLog(captureOf(flow.segments.slice(3)))).toEqual([false, false]);
});

test("a TLS server's answer to a plain client is not a malformed reply", async () => {
  const records = await decode(new Flow().client(kvak.get(1, 'a')).server(hex('15030300020246')).close(1).capture);
  expect(records.flatMap(codesOf)).toEqual(['tls-alert', 'unanswered']);
  expect(textsOf(records.filter((record) => codesOf(record).includes('tls-alert')))[0]).toContain(
    'the server expects TLS',
  );
});

test('no key log is advised for a cipher that it would not decrypt', async () => {
  const flow = new Flow();
  const options = { maxVersion: 'TLSv1.2', ciphers: 'ECDHE-ECDSA-AES128-SHA256:ECDHE-RSA-AES128-SHA256' };
  const server = createServer({ ...SERVER_IDENTITY, ...options }, (socket) => socket.pipe(socket));
  const port = await recordingRelay(await listen(server), flow);
  const client = connect({ host: '127.0.0.1', port, rejectUnauthorized: false });
  client.write('hello');
  await once(client, 'data');
  client.destroy();
  expect(textsOf(await decode(flow.capture))).toEqual([expect.stringContaining('cannot decrypt')]);
  expect(advisesKeyLog(flow.capture)).toEqual([false, false]);
});
