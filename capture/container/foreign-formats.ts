const unpack = (what: string, command: string): string =>
  `it is compressed with ${what}. Try: ${command} FILE | gridtap decode -`;
const convert = (what: string): string => `it is ${what}. Convert it with: editcap -F pcapng FILE out.pcapng`;
const TEXT_MODE = 'it was saved as UTF-16 text, as by ">" in Windows PowerShell. Capture again with -w FILE';

/** The opening bytes, in hex, of files that are taken for captures, and what to do with each. */
const ADVICE_BY_MAGIC: ReadonlyArray<readonly [magic: string, advice: string]> = [
  ['28b52ffd', unpack('zstd', 'zstd -dc')],
  ['fd377a585a', unpack('xz', 'xz -dc')],
  ['425a68', unpack('bzip2', 'bzip2 -dc')],
  ['04224d18', unpack('lz4', 'lz4 -dc')],
  ['4c5a4950', unpack('lzip', 'lzip -dc')],
  ['1f9d', unpack('compress', 'gzip -dc')],
  ['1f8b', unpack('gzip twice', 'gzip -dc')],
  ['504b0304', unpack('zip', 'unzip -p')],
  ['377abcaf271c', unpack('7-Zip', '7z x -so')],
  ['736e6f6f70', convert('a snoop capture')],
  ['474d4255', convert('a Microsoft Network Monitor capture')],
  ['52545353', convert('a Microsoft Network Monitor capture')],
  ['58435000', convert('a Sniffer (NetXRay) capture')],
  ['5452534e494646', convert('a Sniffer capture')],
  ['7f766572', convert('an OmniPeek capture')],
  ['69707472616365', convert('an AIX iptrace capture')],
  ['34cdb2a1', convert('a modified pcap file')],
  ['a1b2cd34', convert('a modified pcap file')],
  ['fffe', TEXT_MODE],
];

/** Why a file that begins with `head` cannot be read, and what to try. */
export function explainForeignFormat(head: Buffer): string {
  const hex = head.toString('hex', 0, 8);
  const known = ADVICE_BY_MAGIC.find(([magic]) => hex.startsWith(magic));
  if (known) return known[1];
  const text = head.toString('latin1', 0, 512);
  if (text.startsWith('ustar', 257)) return 'it is a tar archive. Unpack it first';
  // Event traces have no magic, but their header names the file in UTF-16.
  if (head.subarray(0, 2048).includes('.etl', 0, 'utf16le')) {
    return 'it looks like a Windows event trace. Convert it with: pktmon etl2pcap FILE';
  }
  if (/^[\t\n\r -~\x80-\xff]+$/.test(text)) {
    return 'it is text. Capture with "tcpdump -w FILE"; for hex use "gridtap hex", for a document "gridtap verify"';
  }
  return `it begins with ${hex.slice(0, 8)}, not with the magic of pcap or pcapng. For bare messages use --raw`;
}
