/** Text that got into a capture because stderr, or a login banner, went the same way. */

const TEXT = String.raw`[\x07-\x0d\x1b -\xff]`;
const PCAP = String.raw`(?:\xd4\xc3|\x4d\x3c)\xb2\xa1\x02\x00|\xa1\xb2(?:\xc3\xd4|\x3c\x4d)\x00\x02`;
const PCAPNG = String.raw`(?:\r\n\r\r\r\n|\n\r\r\n)[^]{4,6}(?:\x4d\x3c\x2b\x1a|\x1a\x2b\x3c\x4d)`;
const GZIP = String.raw`\x1f\x8b\x08`;
const CAPTURE = new RegExp(`^(${TEXT}*?)(?:${PCAP}|${PCAPNG}|${GZIP})`);
const LEADING_TEXT = new RegExp(`^${TEXT}*`);
/** What tcpdump prints without -w: no capture will follow. */
const PACKET_SUMMARY = /^\d\d:\d\d:\d\d\.\d+ .* > /m;
const LONGEST_MAGIC = 16;
const LONGEST_BANNER = 64 * 1024;
const LONGEST_LINE = 1024;
/** A record's header never has this many text bytes in a row. */
const SHORTEST_LINE = 12;
/** What dumpcap and `tcpdump -v` print as they go is shorter than that. */
const PROGRESS = /^(?:File: -\r?\n|Got \d+\r|\rPackets: \d+ )/;
const LONGEST_QUOTE = 60;

/** Where the capture begins, behind any text. 0 if there is none to find, and undefined if more bytes must tell. */
export function captureStart(head: Buffer): number | undefined {
  const text = head.toString('latin1', 0, LONGEST_BANNER + LONGEST_MAGIC);
  const banner = CAPTURE.exec(text)?.[1];
  if (banner !== undefined) return banner.length;
  const textSize = LEADING_TEXT.exec(text)?.[0].length ?? 0;
  return textSize > LONGEST_BANNER || text.length >= textSize + LONGEST_MAGIC || PACKET_SUMMARY.test(text)
    ? 0
    : undefined;
}

/** The size of the lines of text at `at`, where a record should begin. Undefined if they have not ended yet. */
export function strayLineAt(bytes: Buffer, at: number): number | undefined {
  const text = /^[\t\n\r -~]*/.exec(bytes.toString('latin1', at, at + LONGEST_LINE))?.[0] ?? '';
  const progress = PROGRESS.exec(text)?.[0];
  if (progress) return progress.length;
  const lineEnd = text.indexOf('\n', SHORTEST_LINE - 1);
  if (lineEnd >= 0) return lineEnd + 1;
  return at + text.length === bytes.length ? undefined : 0;
}

export function describeStrayText(text: Buffer, where: string): string {
  const words = text
    .toString('latin1')
    .replace(/[^ -~]+/g, ' ')
    .trim();
  const quote = words.length > LONGEST_QUOTE ? `${words.slice(0, LONGEST_QUOTE)}…` : words;
  return `skipped text ${where} ("${quote}"); stderr or a login banner went the same way as the capture`;
}
