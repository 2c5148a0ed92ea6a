// Reads one Avro record of a string and a long, in Avro's single-object encoding.
export default function decode(bytes, _type, target) {
  if (target !== 'avro') return undefined;
  let at = 10;
  const long = () => {
    let zigzag = 0;
    for (let shift = 0, byte = 0x80; byte & 0x80; shift += 7) {
      byte = bytes.readUInt8(at++);
      zigzag += (byte & 0x7f) * 2 ** shift;
    }
    return zigzag % 2 ? -(zigzag + 1) / 2 : zigzag / 2;
  };
  const length = long();
  at += length;
  return { customer: bytes.toString('utf8', at - length, at), qty: long() };
}
