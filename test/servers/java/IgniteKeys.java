import java.sql.Time;
import java.sql.Timestamp;
import java.util.*;
import org.apache.ignite.Ignition;
import org.apache.ignite.cache.CacheAtomicityMode;
import org.apache.ignite.cache.CacheKeyConfiguration;
import org.apache.ignite.cache.CacheMode;
import org.apache.ignite.cache.CacheWriteSynchronizationMode;
import org.apache.ignite.cache.affinity.AffinityKey;
import org.apache.ignite.cache.affinity.AffinityKeyMapped;
import org.apache.ignite.cache.query.ScanQuery;
import org.apache.ignite.cache.query.SqlFieldsQuery;
import org.apache.ignite.client.*;
import org.apache.ignite.configuration.ClientConfiguration;

/** Arguments: the nodes' ports. */
public class IgniteKeys extends ManyKeys {
  static class Sku {
    String name;
    int size;

    Sku(int size) {
      this.name = "😀" + size;
      this.size = size;
    }
  }

  static class Line {
    int id;
    @AffinityKeyMapped String customerName;

    Line(int id) {
      this.id = id;
      this.customerName = "😀" + id % 3;
    }
  }

  private IgniteClient client;
  private ClientCache<Object, Object> load;

  public static void main(String[] ports) throws Exception {
    String[] addresses = Arrays.stream(ports).map(port -> "127.0.0.1:" + port).toArray(String[]::new);
    try (IgniteClient client = Ignition.startClient(new ClientConfiguration().setAddresses(addresses))) {
      var program = new IgniteKeys();
      program.client = client;
      program.load = client.getOrCreateCache(config("load"));
      client.getOrCreateCache(config("orders"));
      program.run();
    }
  }

  /** One group, so that a join has few partitions to move. */
  static ClientCacheConfiguration config(String name) {
    return new ClientCacheConfiguration().setName(name).setGroupName("keys").setAtomicityMode(CacheAtomicityMode.TRANSACTIONAL)
        .setWriteSynchronizationMode(CacheWriteSynchronizationMode.FULL_SYNC);
  }

  void round() {
    keysOf(Map.of(
        "timestamp", i -> new Timestamp(1_700_000_000_123L * i),
        "time", i -> new Time(3_600_001L * i),
        "object", Sku::new,
        "built", i -> client.binary().builder("Größe").setField("ID", i).setField("Näme", "é" + i).build(),
        "annotated", Line::new,
        "affinity-key", i -> new AffinityKey<>(i, "customer" + i % 3)))
        .forEach((type, keys) -> use(config("Java-" + type), keys));
    List<Object> configured = new ArrayList<>();
    for (int i = 0; i < PER_TYPE; i++)
      configured.add(client.binary().builder("Order").setField("id", i).setField("shopId", i / 2L).build());
    use(config("configured").setKeyConfiguration(new CacheKeyConfiguration("Order", "shopId")), configured);
    List<Object> words = List.of("größe", "😀 smile", "k@p");
    use(config("shared"), words);
    use(config("größe😀").setGroupName(null).setBackups(1), words);
    use(config("everywhere").setGroupName(null).setCacheMode(CacheMode.REPLICATED), words);
  }

  void use(ClientCacheConfiguration config, List<Object> keys) {
    ClientCache<Object, Object> cache = client.getOrCreateCache(config).withKeepBinary();
    for (Object key : keys) {
      expect(null, cache.get(key), key);
      cache.put(key, "first");
      expect("first", cache.get(key), key);
      cache.replace(key, "first", "second");
      cache.containsKey(key);
    }
    Map<Object, Object> entries = new HashMap<>();
    for (Object key : keys) entries.put(key, "bulk");
    cache.putAll(entries);
    expect(keys.size(), cache.getAll(entries.keySet()).size(), config.getName());
    cache.query(new ScanQuery<>()).getAll();
    // A transaction stays on one node, whoever owns its keys.
    try (var transaction = client.transactions().txStart()) {
      for (Object key : keys) cache.put(key, cache.get(key));
      transaction.commit();
    }
    for (Object key : keys) {
      cache.remove(key);
      expect(null, cache.get(key), key);
    }
  }

  void putAndGet(String key) {
    load.put(key, 1);
    load.get(key);
  }

  long owners() {
    String sql = "SELECT COUNT(DISTINCT node_id) FROM sys.partition_states WHERE is_primary AND cache_group_id = ?";
    return (Long) client.query(new SqlFieldsQuery(sql).setArgs("keys".hashCode())).getAll().get(0).get(0);
  }
}
