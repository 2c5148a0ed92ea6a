let latest: Buffer | undefined;
let latestView: DataView = new DataView(new ArrayBuffer(0));

/** A view reads a whole number in one step. Making one is slow, but message after message lies in the same buffer. */
export function viewOf(bytes: Buffer): DataView {
  if (bytes !== latest) {
    latest = bytes;
    latestView = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }
  return latestView;
}
