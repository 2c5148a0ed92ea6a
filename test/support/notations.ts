/** Ways in which people write bytes down. Each gives the text for a run of fields, and shares no code with the readers. */
import { ipv4, tcp } from './packets.ts';

const two = (byte) => byte.toString(16).padStart(2, '0');
const spaced = (bytes) => [...bytes].map(two).join(' ');
const ascii = (bytes) => bytes.toString('latin1').replace(/[^ -~]/g, '.');
const whole = (fields) => Buffer.concat(fields);
const rowsOf = (bytes, row) =>
  Array.from({ length: Math.ceil(bytes.length / 16) }, (_, i) => row(bytes.subarray(16 * i, 16 * i + 16), 16 * i));
const offset = (at, digits) => at.toString(16).padStart(digits, '0');
const words = (bytes) => bytes.toString('hex').replace(/.{4}(?!$)/g, '$& ');
const eachField = (fields, row) =>
  fields.map((bytes, i) => row(spaced(bytes), `part ${'xyz'[i % 3]}`, whole(fields.slice(0, i)).length)).join('\n');
const wireshark = (bytes) => rowsOf(bytes, (row, at) => `${offset(at, 4)}   ${spaced(row).padEnd(50)}${ascii(row)}`);
const C_ESCAPES = { 9: '\\t', 10: '\\n', 11: '\\v', 12: '\\f', 13: '\\r', 34: '\\"', 92: '\\\\' };

/** strace pads an octal escape only if a digit follows. */
const cString = (bytes) =>
  [...bytes]
    .map((byte, i) => {
      const octal = byte.toString(8).padStart(bytes[i + 1] >= 48 && bytes[i + 1] <= 55 ? 3 : 0, '0');
      return C_ESCAPES[byte] ?? (byte >= 32 && byte < 127 ? String.fromCharCode(byte) : `\\${octal}`);
    })
    .join('');

const nettyTable = (bytes) => [
  `10:00:01.359 [loop-2-1] DEBUG LoggingHandler - [id: 0x1a2b3c4d, L:/10.0.0.1:40000 - R:/10.0.0.2:80] WRITE: ${bytes.length}B`,
  `         +${'-'.repeat(49)}+`,
  '         |  0  1  2  3  4  5  6  7  8  9  a  b  c  d  e  f |',
  `+--------+${'-'.repeat(49)}+----------------+`,
  ...rowsOf(bytes, (row, at) => `|${offset(at, 8)}| ${spaced(row).padEnd(47)} |${ascii(row).padEnd(16)}|`),
  `+--------+${'-'.repeat(49)}+----------------+`,
];

export function tcpdump(payload, { side = 0, seq = 1, ack = 1, time = '10:00:01.000123' } = {}) {
  const ends = ['10.0.0.1.40000', '10.0.0.2.3000'];
  const ports = side ? [3000, 40000] : [40000, 3000];
  const packet = ipv4(tcp({ ports, seq, ack, flags: 24, payload }), { side });
  const rows = rowsOf(packet, (row, at) => `\t0x${offset(at, 4)}:  ${words(row).padEnd(39)}  ${ascii(row)}`);
  return [`${time} IP ${ends[side]} > ${ends[1 - side]}: Flags [P.], length ${payload.length}`, ...rows].join('\n');
}

const GRID_RULE = `+${'-'.repeat(40)}+--------+`;
const SIMPLE_RULE = `${'='.repeat(40)}  ======`;

export const NOTATIONS = {
  plain: (fields) => spaced(whole(fields)),
  xxd: (fields) =>
    rowsOf(whole(fields), (row, at) => `${offset(at, 8)}: ${words(row).padEnd(39)}  ${ascii(row)}`).join('\n'),
  Wireshark: (fields) => wireshark(whole(fields)).join('\n'),
  'a dump in comments': (fields) => `import x\n\n# ${wireshark(whole(fields)).join('\n# ')}`,
  'fields in comments': (fields) => `/*\n${eachField(fields, (bytes, name) => ` * ${bytes}   ${name}`)}\n */`,
  'a Java array': (fields) => `byte[] b = {${[...new Int8Array(whole(fields))].join(', ')}};`,
  'octal escapes': (fields) => `"${cString(whole(fields))}"`,
  strace: (fields) =>
    fields
      .map((it) => `[pid 12] 10:00:01.000123 sendto(5, "${cString(it)}", ${it.length}, 0, NULL, 0) = ${it.length}`)
      .join('\n'),
  'strace of writev': (fields) =>
    `writev(5, [${fields.map((it) => `{iov_base="${cString(it)}", iov_len=${it.length}}`).join(', ')}], 2) = ${whole(fields).length}`,
  Netty: (fields) => fields.flatMap(nettyTable).join('\n'),
  socat: (fields) => `> 2024/03/01 10:00:01.000123  length=9 from=0 to=8\n ${spaced(whole(fields))}`,
  'tcpdump -X': (fields) => tcpdump(whole(fields)),
  'a log line': (fields) => `2024-03-01 10:00:01,123 DEBUG [main] wrote: ${spaced(whole(fields))}`,
  'decimal offsets': (fields) =>
    eachField(fields, (bytes, name, at) => `${`${at}`.padEnd(6)}${bytes.padEnd(40)}${name}`),
  'names first': (fields) => eachField(fields, (bytes, name) => `${name}:  ${bytes}`),
  AsciiDoc: (fields) => `Bytes:\n\n....\n${eachField(fields, (bytes, name) => `${bytes}  # ${name}`)}\n....`,
  'HTML pre': (fields) =>
    `<pre><code class="a">${eachField(fields, (bytes, name) => `${bytes}  # &quot;${name}&quot;`)}</code></pre>`,
  'an HTML table': (fields) =>
    `<table>\n<tr><th>Name</th><th>Bytes</th></tr>\n${eachField(fields, (bytes, name) => `<tr>\n <td>${name}</td>\n <td><code>${bytes}</code></td>\n</tr>`)}\n</table>`,
  'a Markdown table': (fields) =>
    `| Offset | Bytes | Name |\n|---|---|---|\n${eachField(fields, (bytes, name, at) => `| ${at} | \`${bytes}\` | ${name} |`)}`,
  'a grid table': (fields) =>
    `${GRID_RULE}\n${eachField(fields, (bytes, name) => `| ${bytes.padEnd(39)}| ${name} |\n${GRID_RULE}`)}`,
  'a simple table': (fields) =>
    `${SIMPLE_RULE}\n${eachField(fields, (bytes, name) => bytes.padEnd(42) + name)}\n${SIMPLE_RULE}`,
  'a list table': (fields) =>
    `.. list-table::\n\n${eachField(fields, (bytes, name) => `   * - \`\`${bytes}\`\`\n     - ${name}`)}`,
};
