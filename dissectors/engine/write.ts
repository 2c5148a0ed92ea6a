/** Numbers as bytes, for the few messages that we write. */

function numbers(littleEndian: boolean) {
  const written = (size: number, write: (view: DataView) => void): Buffer => {
    const bytes = Buffer.alloc(size);
    write(new DataView(bytes.buffer, bytes.byteOffset));
    return bytes;
  };
  const i64 = (value: bigint | number | string): Buffer =>
    written(8, (view) => view.setBigInt64(0, BigInt(value), littleEndian));
  const i32 = (value: number): Buffer => written(4, (view) => view.setInt32(0, value, littleEndian));
  return {
    i16: (value: number): Buffer => written(2, (view) => view.setInt16(0, value, littleEndian)),
    i32,
    i64,
    f64: (value: number): Buffer => written(8, (view) => view.setFloat64(0, value, littleEndian)),
    /** With their length in front. */
    sized(...parts: readonly Part[]): Buffer {
      const content = join(...parts);
      return join(i32(content.length), content);
    },
    /** As two longs, the high one first. */
    uuid(text: string): Buffer {
      const digits = text.replaceAll('-', '');
      return join(i64(`0x${digits.slice(0, 16)}`), i64(`0x${digits.slice(16)}`));
    },
  };
}

export const LE = numbers(true);
export const BE = numbers(false);

/** A number is one byte, and a string is UTF-8. */
export type Part = Buffer | number | string;

export function join(...parts: readonly Part[]): Buffer {
  return Buffer.concat(parts.map((part) => (typeof part === 'number' ? Buffer.of(part) : Buffer.from(part))));
}
