/**
 * The form in which a packet's comments carry trees, for plugin.lua to read. A comment begins with the line
 * `gridtap-tree VERSION FRAME PACKET_SIZE PART/PARTS BYTES`, and BYTES of rows follow. A row is a line of cells:
 *
 * | Cell | Content |
 * | head | The kind's letter and the depth |
 * | name | A digit for the dotted parts shared with the name above, then the other parts; or the digit as a letter from `A`, then one of `WORDS` |
 * | range | `OFFSET+SIZE` in the packet; `SIZE` begins where the last range ended, and `^SIZE` where it began |
 * | value | `n` and a number, `b` and 0 or 1, `s` and a text, `=` and the number of an earlier long text, or `z` for null |
 * | note, label | Texts |
 *
 * Tabs part the cells, and empty ones at the end are left out. In texts, `\` and two hex digits stand for a character.
 */

export const FORM_VERSION = 1;
/** The commonest names and ends of names, each written as one character from `!` on. A change needs a new version. */
// biome-ignore format: a list of words
export const WORDS = [
  'backupAcks', 'callId', 'callTimeout', 'classId', 'client', 'clientName', 'code', 'component.size', 'conn',
  'content', 'correlationId', 'data.partitionHash', 'data.type', 'defaultShard', 'descriptor', 'dst',
  'expirationTime', 'factoryId', 'flags', 'frame', 'hazelcast', 'hazelcast-member', 'hazelcast-member.address',
  'hazelcast-member.class', 'hazelcast-member.packet', 'hazelcast-member.partitionVersion', 'hazelcast-member.uuid',
  'hazelcast.data.partitionHash', 'hazelcast.data.serializer', 'hazelcast.frame', 'header', 'id', 'ignite',
  'ignite-jdbc', 'ignite-jdbc.cell', 'ignite-jdbc.length', 'ignite.data.count', 'ignite.data.type', 'ignite.length',
  'ignite3', 'ignite3.length', 'invocationTime', 'juno.magic', 'key', 'keyLength', 'keyType', 'keyTypes', 'keys',
  'kind', 'kvak.version', 'lastModification', 'latency', 'latencyUs', 'length', 'messageType', 'meta.fieldCount',
  'meta.handlingTime', 'namespace', 'observableTime', 'op', 'opaque', 'originatorRequestId', 'packet', 'padding',
  'partition', 'partitionId', 'payload', 'payload.namespaceLength', 'protocol', 'request', 'requestId', 'requestIn',
  'responseIn', 'schemaVersion', 'serializer', 'server', 'size', 'source.nameLength', 'src',
  'stackTraceElement.fileName', 'stackTraceElement.lineNumber', 'stackTraceElement.methodName', 'status', 'target',
  'topologyChanged', 'type', 'value', 'valueType', 'values', 'version',
];
const WORD_MARKS = new Map(WORDS.map((word, index) => [word, String.fromCharCode(0x21 + index)]));
/** An option of pcapng holds 65,535 bytes, and the first line needs some. */
const MOST_COMMENT_BYTES = 65_000;
/** Readers refuse a block of 16 MB, and Wireshark gives up on a packet at a million items. */
const MOST_PACKET_BYTES = 4 * 2 ** 20;
const MOST_ROWS = 100_000;
const LONGEST_TEXT = 2000;
const SHORTEST_SHARED_TEXT = 5;

/** A `part` stands for a message that ends in another packet. No filter sees what is below it, or a `text`. */
const KINDS = { message: 'm', part: 'p', member: 'r', field: 'f', text: 't', diagnostic: 'd', link: 'l', cut: 'c' };

export interface Row {
  readonly kind: keyof typeof KINDS;
  readonly depth: number;
  readonly name?: string;
  readonly range?: readonly [offset: number, size: number];
  readonly value?: string | number | bigint | boolean | null;
  readonly note?: string;
  readonly label?: string;
}

function escaped(text: string): string {
  const kept = text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}… (cut)` : text;
  // Wireshark's strings end at a zero.
  return kept
    .replaceAll('\0', '␀')
    .replace(/[^ -[\]-\uffff]/g, (mark) => `\\${mark.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

/** Writes each row in terms of those before it. */
class RowWriter {
  private parts: string[] = [];
  private start = 0;
  private end = 0;
  private readonly texts = new Map<string, number>();

  line({ kind, depth, name, range, value, note = '', label = '' }: Row): string {
    const cells = [KINDS[kind] + depth, this.name(name), this.range(range), this.value(value)];
    cells.push(escaped(note), escaped(label));
    while (cells.at(-1) === '') cells.pop();
    return `${cells.join('\t')}\n`;
  }

  private name(name: string | undefined): string {
    if (name === undefined) return '';
    const parts = name.split('.');
    let shared = 0;
    while (shared < Math.min(9, parts.length) && parts[shared] === this.parts[shared]) shared++;
    this.parts = parts;
    const rest = parts.slice(shared).join('.');
    const mark = WORD_MARKS.get(rest);
    return mark ? String.fromCharCode(0x41 + shared) + mark : shared + escaped(rest);
  }

  private range(range: Row['range']): string {
    if (!range) return '';
    const [offset, size] = range;
    const lead = offset === this.end ? '' : offset === this.start ? '^' : `${offset}+`;
    [this.start, this.end] = [offset, offset + size];
    return lead + size;
  }

  private value(value: Row['value']): string {
    if (value === undefined) return '';
    if (value === null) return 'z';
    if (typeof value === 'boolean') return `b${Number(value)}`;
    if (typeof value !== 'string') return `n${value}`;
    const text = escaped(value);
    const earlier = this.texts.get(text);
    if (earlier !== undefined) return `=${earlier}`;
    if (Buffer.byteLength(text) >= SHORTEST_SHARED_TEXT) this.texts.set(text, this.texts.size + 1);
    return `s${text}`;
  }
}

/** The comments for the packet that is number `frame` of its file. `isCut`: some rows did not fit, and a note says so. */
export function commentsOf(
  rows: readonly Row[],
  frame: number,
  packetSize: number,
): { readonly comments: string[]; readonly isCut: boolean } {
  const writer = new RowWriter();
  const bodies: { text: string; size: number }[] = [];
  let total = 0;
  const add = (row: Row): void => {
    const text = writer.line(row);
    const size = Buffer.byteLength(text);
    const last = bodies.at(-1);
    total += size;
    if (!last || last.size + size > MOST_COMMENT_BYTES) bodies.push({ text, size });
    else Object.assign(last, { text: last.text + text, size: last.size + size });
  };
  let count = 0;
  while (count < Math.min(rows.length, MOST_ROWS) && total < MOST_PACKET_BYTES) add(rows[count++] as Row);
  const isCut = count < rows.length;
  if (isCut) add({ kind: 'cut', depth: 0, value: `${rows.length - count} more rows do not fit in this packet` });
  const comments = bodies.map(
    ({ text, size }, index) =>
      `gridtap-tree ${FORM_VERSION} ${frame} ${packetSize} ${index + 1}/${bodies.length} ${size}\n${text}`,
  );
  return { comments, isCut };
}
