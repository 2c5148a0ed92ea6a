/** Whole transcripts. After a change that is meant, `npm test -- --update` writes them anew. */
export const TRANSCRIPTS = {
  'summary-hazelcast': ['decode', 'samples/hazelcast-events.pcapng', '-c', '70'],
  'summary-ignite': ['decode', 'samples/ignite-tx-events.pcap'],
  'summary-juno': ['decode', 'samples/juno-basic.pcap'],
  'summary-juno-midstream': ['decode', 'samples/juno-midstream.pcap'],
  'summary-kvak': ['decode', 'samples/kvak-non-ascii-key.pcap'],
  'tree-hazelcast': ['decode', 'samples/hazelcast-events.pcapng', '--format', 'tree', '-Y', 'n in {47, 48}'],
  'tree-ignite': ['decode', 'samples/ignite-known-types.pcap', '--format', 'tree', '-Y', 'n in {1, 2, 9, 10}'],
  'tree-juno': ['decode', 'samples/juno-basic.pcap', '--format', 'tree', '-c', '2'],
  'tree-kvak': ['decode', 'samples/kvak-non-ascii-key.pcap', '--format', 'tree', '-c', '4'],
  json: ['decode', 'samples/ignite-auth.pcap', '--format', 'json'],
  'json-ranges': ['decode', 'samples/kvak-basic.pcap', '--format', 'json', '--ranges', '-c', '2'],
  csv: ['decode', 'samples/juno-midstream.pcap', '--format', 'csv'],
  columns: ['decode', 'samples/juno-basic.pcap', '-e', 'op', '-e', 'key', '-e', 'juno.meta.ttl', '-c', '6'],
  'stats-text': ['stats', 'samples/hazelcast-logins.pcap', '--all'],
  'stats-json': ['stats', 'samples/kvak-basic.pcap', '--format', 'json', '--top', '2'],
  fields: ['fields', 'kvak'],
  spec: ['decode', 'samples/memcached.pcap', '--spec', 'samples/memcached.ksy'],
  verify: ['verify', 'samples/protocol-notes.md'],
  'verify-json': ['verify', 'samples/protocol-notes.md', '--format', 'json'],
  help: ['--help'],
};

export function transcriptOf(args, { status, stdout, stderr }) {
  const command = args.map((argument) => (argument.includes(' ') ? `'${argument}'` : argument)).join(' ');
  return `$ gridtap ${command}\n${stdout}${stderr}[status ${status}]\n`;
}
