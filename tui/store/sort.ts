const DIGIT_BITS = 16;
const DIGITS = 2 ** DIGIT_BITS;
const STRIDE = 2 ** 15;

/** Sorts by a key that is not negative, largest first, keeping the order of equals. A radix sort, because that can pause. */
export function* sortDescending(
  length: number,
  itemAt: (index: number) => number,
  keyOf: (item: number) => number,
): Generator<void, Uint32Array> {
  const float = new Float32Array(1);
  const bits = new Uint32Array(float.buffer);
  let sorted: Uint32Array | undefined;
  for (const shift of [0, DIGIT_BITS]) {
    const source = sorted;
    const item = source ? (index: number): number => source[index] as number : itemAt;
    // Floats that are not negative sort in the order of their bit patterns.
    const digitOf = (found: number): number => {
      float[0] = keyOf(found);
      return (~(bits[0] as number) >>> shift) % DIGITS;
    };
    const starts = new Uint32Array(DIGITS + 1);
    for (let index = 0; index < length; index++) {
      (starts[digitOf(item(index)) + 1] as number)++;
      if (index % STRIDE === STRIDE - 1) yield;
    }
    for (let digit = 1; digit < DIGITS; digit++) (starts[digit] as number) += starts[digit - 1] as number;
    sorted = new Uint32Array(length);
    for (let index = 0; index < length; index++) {
      sorted[(starts[digitOf(item(index))] as number)++] = item(index);
      if (index % STRIDE === STRIDE - 1) yield;
    }
  }
  return sorted as Uint32Array;
}
