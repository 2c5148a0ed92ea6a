/** Correct Node.js programs with keys of many types, as `java/ManyKeys.java`. Each gives its `round`, `load` and `close`. */
import IgniteClient from 'apache-ignite-client';
import { BigDecimal, HazelcastJsonValue, LocalDate, UUID } from 'hazelcast-client';
import { expect } from 'vitest';
import { hazelcastNode } from './clients.ts';

const several = (make) => [0, 1, 2, 3, 4, 5].map(make);
const STRINGS = ['Key', 'größe', '東京', '😀 smile', 'a𝄞b', 'order@customer'];

class Sku {
  constructor(size) {
    this.size = size;
  }
}

const SKU_SERIALIZER = {
  getClass: () => Sku,
  getTypeName: () => 'NodeSku',
  read: (reader) => new Sku(reader.readInt32('size')),
  write(writer, { size }) {
    writer.writeInt32('size', size);
    writer.writeString('näme', `😀${size}`);
  },
};

const portable = (id) => ({
  factoryId: 2,
  classId: 1,
  id,
  writePortable: (writer) => writer.writeInt('id', id),
  readPortable: (reader) => reader.readInt('id'),
});

async function use(store, keys, remove) {
  for (const key of keys) {
    expect(await store.get(key)).toBeNull();
    await store.put(key, 'first');
    expect(await store.get(key)).toBe('first');
    await store.containsKey(key);
    await remove(key);
    expect(await store.get(key)).toBeNull();
  }
}

const loadOn = (store) => async (key) => {
  await store.put(key, 'node');
  await store.get(key);
};

async function hazelcast(port) {
  const client = await hazelcastNode(port, {
    compact: { serializers: [SKU_SERIALIZER] },
    portableFactories: { 2: () => portable(0) },
  });
  const ids = await client.getFlakeIdGenerator('ids');
  const Long = (await ids.newId()).constructor;
  const keysByType = {
    string: STRINGS,
    number: several((i) => i * 0.5 - 1),
    long: several((i) => Long.fromBits(i, -i)),
    uuid: several((i) => new UUID(Long.fromBits(i, -7), Long.fromBits(-i, 9))),
    date: several((i) => new Date(1_700_000_000_123 * i)),
    'local-date': several((i) => new LocalDate(2024, 2, 24 + i)),
    decimal: several((i) => BigDecimal.fromString(`-${i}.25`)),
    // Not -1, which the client writes as no bytes and cannot read back.
    'big-integer': several((i) => BigInt(4 * i - 10) ** 41n),
    bytes: several((i) => Buffer.alloc(i + 1, 200 + i)),
    object: several((id) => ({ id, name: '😀' })),
    json: several((i) => new HazelcastJsonValue(`{ "id": ${i} }`)),
    compact: several((i) => new Sku(i)),
    portable: several(portable),
    aware: several((id) => ({ id, partitionKey: `customer${id % 3}` })),
  };
  async function round() {
    for (const [type, keys] of Object.entries(keysByType)) {
      const map = await client.getMap(`node-${type}`);
      await use(map, keys, (key) => map.delete(key));
      await map.putAll(keys.map((key) => [key, 'bulk']));
      expect(await map.getAll(keys)).toHaveLength(keys.length);
      await map.keySet();
      await map.clear();
    }
    const shared = await client.getMap('shared');
    await use(shared, STRINGS, (key) => shared.delete(key));
    for (const name of ['node-jobs', 'node-jobs@ann', 'node-größe😀']) {
      await (await client.getQueue(name)).offer(1);
      await (await client.getList(name)).add(1);
      await (await client.getSet(name)).add(1);
      await (await client.getRingbuffer(name)).add(1);
      await (await client.getReliableTopic(name)).publish(1);
      await (await client.getMultiMap(name)).put(name, 1);
      await (await client.getReplicatedMap(name)).put(name, 1);
    }
  }
  return { round, load: loadOn(await client.getMap('load')), close: () => client.shutdown() };
}

/** This client has one connection, and does not route. It gets no objects, since it really does hash them wrongly. */
async function ignite(port) {
  const { CacheConfiguration, CacheEntry, IgniteClientConfiguration, ObjectType } = IgniteClient;
  const { INTEGER, LONG, UUID, BYTE_ARRAY } = ObjectType.PRIMITIVE_TYPE;
  const client = new IgniteClient();
  await client.connect(new IgniteClientConfiguration(`127.0.0.1:${port}`));
  const keysByType = {
    string: [STRINGS],
    double: [several((i) => i * 0.5 - 1)],
    int: [several((i) => i * 70_001 - 140_002), INTEGER],
    long: [several((i) => (i - 3) * 2 ** 40), LONG],
    uuid: [several((i) => Array.from({ length: 16 }, (_, at) => at * 15 + i)), UUID],
    date: [several((i) => new Date(1_700_000_000_123 * i))],
    decimal: [several((i) => new IgniteClient.Decimal(`-${i}.25`))],
    bytes: [several((i) => [i, 2, 100]), BYTE_ARRAY],
  };
  async function round() {
    for (const [type, [keys, keyType = null]] of Object.entries(keysByType)) {
      const cache = await client.getOrCreateCache(`Node-${type}`, new CacheConfiguration().setGroupName('node'));
      await use(cache.setKeyType(keyType), keys, (key) => cache.removeKey(key));
      await cache.putAll(keys.map((key) => new CacheEntry(key, 'bulk')));
      expect(await cache.getAll(keys)).toHaveLength(keys.length);
      await cache.removeKeys(keys);
    }
    const shared = client.getCache('shared');
    await use(shared, STRINGS, (key) => shared.removeKey(key));
  }
  return { round, load: loadOn(client.getCache('load')), close: () => client.disconnect() };
}

export const NODE_KEYS = { hazelcast, ignite };
