/** Constructed traffic of the kinds that findings are about. Real incidents are in samples/ and test/servers/. */
import { be32, bytes, le32, le64 } from './bytes.ts';
import { hazelcast, ignite, kvak } from './messages.ts';
import { FLAG, Flow } from './packets.ts';

export const SECOND = 1e6;
export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
export const call = (flow, id, key = `k${id}`) => flow.client(kvak.get(id, key)).server(kvak.found(id, 'v'));
export const healthy = (options) => call(new Flow(options), 1);
export const opened = (options) => new Flow({ port: 10800, ...options }).client(ignite.hello).server(ignite.welcome);

/** A KVAK connection on which the server has shown that it is quick. */
export function warm(options, count = 10) {
  const flow = new Flow(options);
  for (let id = 1; id <= count; id++) call(flow, id);
  return flow;
}

export const stalling = (micros, flow = warm()) =>
  flow.client(kvak.get(99, 'late')).add(1, FLAG.ack).wait(micros).server(kvak.found(99, 'v'));

export const refused = (options) => new Flow({ syn: false, ...options }).add(0, FLAG.syn).reset(1);

/** Ignite's pessimistic transactions, on the cache `c`. */
export const tx = {
  begin: (flow, id) =>
    flow.client(ignite.request(90 + id, 4000, 1, 1, le64(0), 101)).server(ignite.reply(90 + id, le32(id))),
  put: (request, id, key) =>
    ignite.request(request, 1001, le32(ignite.hash('c')), 2, le32(id), ignite.string(key), ignite.int(1)),
  end: (flow, id) => flow.client(ignite.request(80 + id, 4001, le32(id), 1)).server(ignite.reply(80 + id)),
};

export function sql(flow, id, text, micros = 0) {
  const query = [le32(0), 0, ignite.string('PUBLIC'), le32(9), le32(-1), ignite.string(text), le32(0), Buffer.alloc(7)];
  const row = [le64(id), le32(1), le32(1), ignite.int(1), 0];
  return flow
    .client(ignite.request(id, 2004, query, le64(0), 0))
    .wait(micros)
    .server(ignite.reply(id, row));
}

/** A scan with no filter, in pages of a thousand rows. */
export function scan(pages) {
  const rows = [le32(1000), times(1000, (key) => [ignite.int(key), ignite.int(0)])];
  const flow = opened()
    .client(ignite.request(1, 2000, ignite.cache('c'), 101, le32(1000), le32(-1), 0))
    .server(ignite.reply(1, le64(7), rows, 1));
  for (let page = 2; page <= pages; page++)
    flow.client(ignite.request(page, 2001, le64(7))).server(ignite.reply(page, rows, Number(page < pages)));
  return flow;
}

const nodeId = (byte) => Buffer.alloc(16, byte);

/** Ignite's answer to the question which nodes have joined and left. Node N listens on port 10800 + N, and has a new id after each restart. */
export function topology(flow, id, joined, left, restarts = 0) {
  const node = (n) => [nodeId(n + 1 + 16 * restarts), le32(10800 + n), le32(1), ignite.string('10.0.0.2')];
  const lists = [le32(joined.length), joined.map(node), le32(left.length), left.map((n) => nodeId(n + 1))];
  return flow.client(ignite.request(id, 5102, le64(-1), le64(-1))).server(ignite.reply(id, le64(id), lists));
}

const event = (type, ...rest) =>
  hazelcast.final([hazelcast.frame(0xc200, le32(type), le64(1), le32(-1), rest[0]), ...rest.slice(1)]);

/** Hazelcast puts whose replies promise one backup. `delayOf` gives each acknowledgement's delay, or nothing for none. */
export function backedUpPuts(count, delayOf) {
  const flow = new Flow({ port: 5701 });
  for (let id = 10; id < 10 + count; id++) {
    flow.client(hazelcast.put(id, `k${id}`, hazelcast.string('v')));
    flow.server(hazelcast.final([hazelcast.frame(0xc000, le32(0x010101), le64(id), 1), hazelcast.null]));
    const delay = delayOf(id - 10);
    if (delay !== undefined) flow.wait(delay).server(event(0x000f02, le64(id)));
  }
  return flow;
}

/** Hazelcast's near-cache invalidations of single keys, after one get. */
export function invalidations(count) {
  const flow = new Flow({ port: 5701 })
    .client(hazelcast.get(2, 'k'))
    .server(hazelcast.response(0x010200, 2, hazelcast.null));
  const source = bytes(0, nodeId(1));
  return flow.server(times(count, (i) => event(0x013f02, [source, source, le64(i)], hazelcast.string(`k${i}`))));
}

export const tls = {
  hello: bytes(22, 3, 1, 0, 47, 1, 0, 0, 43, 3, 3, Buffer.alloc(32, 1), 0, 0, 2, 0x13, 1, 1, 0, be32(0).subarray(2)),
  alert: (code) => bytes(21, 3, 3, 0, 2, 2, code),
};

export const longKey = (value) => bytes(4, le64(value));
