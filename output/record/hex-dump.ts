import type { Destination, RecordWriter } from './writer.ts';

const WIDTH = 16;

/** In Wireshark's layout, which `hex` reads back. */
function rowOf(bytes: Buffer, offset: number): string {
  const row = bytes.subarray(offset, offset + WIDTH);
  const digits = row.toString('hex').replace(/../g, '$& ');
  const text = row.toString('latin1').replace(/[^ -~]/g, '.');
  return `${offset.toString(16).padStart(4, '0')}  ${digits.padEnd(3 * WIDTH)}  ${text}\n`;
}

/** Wraps a writer so that each record's bytes follow it, with secrets masked. */
export function withBytes(writer: RecordWriter, { pending }: Destination): RecordWriter {
  return {
    needsTree: true,
    write(record): void {
      writer.write(record);
      writer.release?.();
      const bytes = record.bytes();
      for (let offset = 0; offset < bytes.length; offset += WIDTH) pending.text(rowOf(bytes, offset));
      if (bytes.length > 0) pending.text('\n');
    },
  };
}
