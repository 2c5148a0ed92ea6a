/** UTF-8 or UTF-16, with or without a byte-order mark, and any line ending. */
export function decodeText(bytes: Buffer): string {
  const head = bytes.subarray(0, 4096);
  const zerosAt = (parity: number): boolean =>
    head.filter((byte, i) => byte === 0 && i % 2 === parity).length > head.length / 8;
  const littleEndian = (bytes[0] === 0xff && bytes[1] === 0xfe) || (zerosAt(1) && !zerosAt(0));
  const bigEndian = (bytes[0] === 0xfe && bytes[1] === 0xff) || (zerosAt(0) && !zerosAt(1));
  const units = (): Buffer => Buffer.from(bytes.subarray(0, bytes.length & ~1));
  const text = bigEndian
    ? units().swap16().toString('utf16le')
    : littleEndian
      ? units().toString('utf16le')
      : bytes.toString();
  return text.replace(/^\ufeff+/, '').replace(/\r+\n|\r/g, '\n');
}
