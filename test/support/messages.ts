/** Messages for cases that no real peer produces on request. Real layouts are tested on real captures. */
import { be16, be32, bytes, le16, le32, le64, padded } from './bytes.ts';

const kvakPacket = (id, type, ...payload) => bytes(1, be32(id), type, be32(bytes(payload).length), payload);

export const kvak = {
  packet: kvakPacket,
  auth: (id, key) => kvakPacket(id, 1, key),
  get: (id, key) => kvakPacket(id, 3, key),
  found: (id, text) => kvakPacket(id, 4, 1, 1, text),
  missing: (id) => kvakPacket(id, 4, 2, 2),
  add: (id, key, text) => kvakPacket(id, 5, be32(Buffer.byteLength(key)), key, 1, text),
  added: (id) => kvakPacket(id, 6, 1),
};

const junoMessage = (type, opaque, ...body) => bytes('PP', 1, type, be32(12 + bytes(body).length), be32(opaque), body);

export const juno = {
  message: junoMessage,
  request: (opaque, opcode, ...components) => junoMessage(0x40, opaque, opcode, 0, 0, 0, components),
  response: (opaque, opcode, status, ...components) => junoMessage(0, opaque, opcode, 0, 0, status, components),
  payload(namespace, key, ...value) {
    const content = bytes(
      1,
      namespace.length,
      be16(Buffer.byteLength(key)),
      be32(bytes(value).length),
      namespace,
      key,
      value,
    );
    const component = padded(bytes(be32(0), content), 8);
    component.writeUInt32BE(component.length);
    return component;
  },
};

const sized = (...content) => bytes(le32(bytes(content).length), content);

export const ignite = {
  sized,
  string: (text) => bytes(9, sized(text)),
  int: (value) => bytes(3, le32(value)),
  list: (...items) => bytes(24, le32(items.length), 1, items),
  hash: (name) => [...name].reduce((hash, letter) => (Math.imul(hash, 31) + letter.charCodeAt(0)) | 0, 0),
  cache: (name) => bytes(le32(ignite.hash(name)), 0),
  hello: sized(1, le16(1), le16(7), le16(0), 2, 12, le32(0)),
  welcome: sized(1, 12, le32(0), 10, Buffer.alloc(16, 7)),
  request: (id, code, ...body) => sized(le16(code), le64(id), body),
  reply: (id, ...body) => sized(le64(id), le16(0), body),
  error: (id, text) => sized(le64(id), le16(1), le32(1), ignite.string(text)),
  put: (id, key, value) => ignite.request(id, 1001, ignite.cache('c'), ignite.string(key), value),
  get: (id, key) => ignite.request(id, 1000, ignite.cache('c'), ignite.string(key)),
};

const frame = (flags, ...content) => bytes(le32(6 + bytes(content).length), le16(flags), content);

function final(frames) {
  const last = Buffer.from(frames.at(-1));
  last[5] |= 0x20;
  return bytes(frames.slice(0, -1), last);
}

export const hazelcast = {
  frame,
  final,
  begin: frame(0x1000),
  end: frame(0x0800),
  null: frame(0x0400),
  data: (serializer, ...content) => frame(0, be32(0), be32(serializer), content),
  string: (text) => hazelcast.data(-11, be32(Buffer.byteLength(text)), text),
  head: (type, id, ...fixed) => frame(0xc000, le32(type), le64(id), le32(7), fixed),
  request: (type, id, fixed, ...frames) => final([hazelcast.head(type, id, fixed), ...frames]),
  response: (type, id, ...frames) => final([frame(0xc000, le32(type + 1), le64(id), 0), ...frames]),
  get: (id, key) => hazelcast.request(0x010200, id, le64(1), frame(0, 'm'), hazelcast.string(key)),
  put: (id, key, data) =>
    hazelcast.request(0x010100, id, [le64(1), le64(-1)], frame(0, 'm'), hazelcast.string(key), data),
  fragment: (flags, id, ...frames) => final([frame(flags, le64(id)), ...frames]),
};
