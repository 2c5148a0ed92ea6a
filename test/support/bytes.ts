/** Joins buffers, strings, arrays and single bytes. */
export const bytes = (...parts) =>
  Buffer.concat(parts.flat(9).map((part) => (typeof part === 'number' ? Buffer.of(part) : Buffer.from(part))));

export const hex = (digits) => Buffer.from(digits.replace(/\s/g, ''), 'hex');

function bigEndian(size, value) {
  return hex(
    BigInt.asUintN(8 * size, BigInt(value))
      .toString(16)
      .padStart(2 * size, '0'),
  );
}

export const be16 = (value) => bigEndian(2, value);
export const be32 = (value) => bigEndian(4, value);
export const be64 = (value) => bigEndian(8, value);
export const le16 = (value) => be16(value).reverse();
export const le32 = (value) => be32(value).reverse();
export const le64 = (value) => be64(value).reverse();

export const padded = (content, unit) => bytes(content, Buffer.alloc((unit - (content.length % unit)) % unit));

/** The same noise for the same seed. */
export function noise(size, seed = 1) {
  let state = seed;
  return Buffer.alloc(size).map(() => {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    return state >>> 24;
  });
}
