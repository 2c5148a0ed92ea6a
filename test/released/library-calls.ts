/** Programs against the library. The same go to a release, once, and to today's build. */
import { createReadStream, readFileSync } from 'node:fs';
import pcap from 'pcap-parser';
import { kvak } from '../support/messages.ts';

const text = (name) => readFileSync(`samples/${name}`, 'utf8');
const EXCHANGE = [kvak.get(3, 'n'), kvak.found(3, 'v')];

async function all(records) {
  const list = [];
  for await (const record of records) list.push(record);
  return list;
}

const CALLS = {
  'a path and a filter': (it) => all(it.decodeCapture('samples/juno-midstream.pcap', { filter: 'status == error' })),
  'bytes, with ranges': (it) => all(it.decodeCapture(readFileSync('samples/ignite-auth.pcap'), { ranges: true })),
  'a stream, with secrets': (it) =>
    all(it.decodeCapture(createReadStream('samples/hazelcast-logins.pcap'), { showSecrets: true })),
  'two captures': (it) => all(it.decodeCapture(['samples/kvak-basic.pcap', 'samples/ignite-known-types.pcap'])),
  'a key log': (it) => all(it.decodeCapture('samples/juno-tls.pcapng', { keylog: text('juno-tls.keylog') })),
  'a keystore': (it) =>
    all(it.decodeCapture('samples/juno-encrypted.pcap', { keystore: text('juno-encrypted.keystore.toml') })),
  'a cut capture': async (it) => {
    const warnings = [];
    const cut = readFileSync('samples/kvak-basic.pcap').subarray(0, 1000);
    return { records: await all(it.decodeCapture(cut, { onWarning: () => warnings.push(true) })), warnings };
  },
  decodeStream: (it) => all(it.decodeStream(Buffer.concat(EXCHANGE))),
  decodeMessage: (it) => EXCHANGE.map((message) => it.decodeMessage(message, { protocol: 'kvak' })),
  decodePcapParser: (it) => all(it.decodePcapParser(pcap.parse('samples/kvak-basic.pcap'))),
  'a missing file': (it) => all(it.decodeCapture('samples/missing.pcap')),
  'a wrong filter': (it) => all(it.decodeCapture('samples/kvak-basic.pcap', { filter: 'op ==' })),
  'no message': (it) => it.decodeMessage(new Uint8Array()),
};

/** What each call returns or throws, and what the package exports. */
export async function libraryAnswers(dist) {
  const library = await import(`${dist}/index.js`);
  const declared = readFileSync(`${dist}/types/library/index.d.ts`, 'utf8').matchAll(/^export (?:type )?\{(.*)\}/gm);
  const answers = {
    exports: Object.fromEntries(Object.entries(library).map(([name, value]) => [name, typeof value])),
    types: Object.fromEntries(
      [...declared].flatMap(([, names]) => names.match(/\w+(?=\s*(?:,|$))/g)).map((it) => [it, true]),
    ),
  };
  for (const [name, call] of Object.entries(CALLS))
    try {
      answers[name] = { returns: await call(library) };
    } catch (error) {
      answers[name] = { throws: error.name, isGridtapError: error instanceof library.GridtapError };
    }
  return answers;
}
