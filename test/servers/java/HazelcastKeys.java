import com.hazelcast.client.HazelcastClient;
import com.hazelcast.client.config.ClientConfig;
import com.hazelcast.core.HazelcastInstance;
import com.hazelcast.core.HazelcastJsonValue;
import com.hazelcast.map.IMap;
import com.hazelcast.map.listener.EntryAddedListener;
import com.hazelcast.nio.serialization.genericrecord.GenericRecordBuilder;
import com.hazelcast.nio.serialization.ClassDefinitionBuilder;
import com.hazelcast.partition.Partition;
import com.hazelcast.partition.PartitionAware;
import com.hazelcast.query.Predicates;
import java.io.Serializable;
import java.util.*;
import java.util.concurrent.Callable;

/** Arguments: the members' ports. A second client places `key@part` by its part. */
public class HazelcastKeys extends ManyKeys {
  record Sku(String name, int size) {}

  record Line(int id, String customer) implements PartitionAware<String> {
    public String getPartitionKey() {
      return customer;
    }
  }

  record Serial(long id) implements Serializable, PartitionAware<Long> {
    public Long getPartitionKey() {
      return id / 2;
    }
  }

  record Answer() implements Callable<Integer>, Serializable {
    public Integer call() {
      return 42;
    }
  }

  private HazelcastInstance client, byPart;

  public static void main(String[] ports) throws Exception {
    var program = new HazelcastKeys();
    program.client = HazelcastClient.newHazelcastClient(config(ports));
    // The client reads this one from the system's properties alone.
    System.setProperty("hazelcast.partitioning.strategy.class", "com.hazelcast.partition.strategy.StringPartitioningStrategy");
    program.byPart = HazelcastClient.newHazelcastClient(config(ports));
    try {
      program.run();
    } finally {
      HazelcastClient.shutdownAll();
    }
  }

  static ClientConfig config(String[] ports) {
    ClientConfig config = new ClientConfig().setProperty("hazelcast.logging.type", "none");
    config.getNetworkConfig().addAddress("127.0.0.1:" + ports[0]).getAutoDetectionConfig().setEnabled(false);
    return config;
  }

  void round() throws Exception {
    var portable = new ClassDefinitionBuilder(1, 1).addIntField("id").addStringField("name").build();
    keysOf(Map.of(
        "compact", i -> new Sku("😀" + i, i),
        "portable", i -> GenericRecordBuilder.portable(portable).setInt32("id", i).setString("name", "é" + i).build(),
        "json", i -> new HazelcastJsonValue("{ \"id\": " + i + ", \"a\": [1, 2] }"),
        "list", i -> new ArrayList<>(List.of(i, "x")),
        "aware", i -> new Line(i, "customer" + i % 3),
        "aware-serializable", i -> new Serial(i),
        "at-sign", i -> "order" + i + "@customer" + i % 3))
        .forEach((type, keys) -> use(client, "java-" + type, keys));
    use(byPart, "by-part", List.of("o1@ann", "o2@ann", "o3@😀", "o4@a@b", "o5@", "plain"));
    use(client, "shared", List.of("größe", "😀 smile", "k@p"));
    for (String name : List.of("jobs", "jobs@ann", "größe😀", "a@b@c")) {
      structures(client, name);
      structures(byPart, "by-part-" + name);
    }
  }

  static void use(HazelcastInstance client, String name, List<Object> keys) {
    IMap<Object, Object> map = client.getMap(name);
    for (Object key : keys) {
      expect(null, map.get(key), key);
      UUID listener = map.addEntryListener((EntryAddedListener<Object, Object>) event -> {}, key, true);
      map.put(key, "first");
      expect("first", map.get(key), key);
      map.lock(key);
      map.replace(key, "first", "second");
      map.unlock(key);
      map.removeEntryListener(listener);
      client.getMultiMap(name).put(key, 1);
      client.getMultiMap(name).remove(key);
      client.getReplicatedMap(name).put(key, 1);
    }
    Map<Object, Object> entries = new HashMap<>();
    for (Object key : keys) entries.put(key, "bulk");
    map.putAll(entries);
    expect(keys.size(), map.getAll(entries.keySet()).size(), name);
    expect(keys.size(), map.keySet().size(), name);
    map.keySet(Predicates.partitionPredicate(keys.get(0), Predicates.alwaysTrue()));
    client.getExecutorService("work").submitToKeyOwner(new Answer(), keys.get(0));
    // A transaction stays on one member, whoever owns its keys.
    client.executeTransaction(context -> {
      for (Object key : keys) context.getMap(name).put(key, context.getMap(name).get(key));
      context.getQueue(name).offer(1);
      return null;
    });
    for (Object key : keys) {
      map.delete(key);
      expect(null, map.get(key), key);
    }
  }

  static void structures(HazelcastInstance client, String name) throws InterruptedException {
    client.getQueue(name).offer(1);
    client.getQueue(name).poll();
    client.getList(name).add(1);
    client.getSet(name).add(1);
    client.getTopic(name).publish(1);
    client.getReliableTopic(name).publish(1);
    client.getRingbuffer(name).readOne(client.getRingbuffer(name).add(1));
    client.getCardinalityEstimator(name).add(1);
    client.getPNCounter(name).incrementAndGet();
    client.getFlakeIdGenerator(name).newId();
  }

  void putAndGet(String key) {
    client.getMap("load").set(key, 1);
    client.getMap("load").get(key);
  }

  long owners() {
    return client.getPartitionService().getPartitions().stream().map(Partition::getOwner).filter(Objects::nonNull).distinct().count();
  }
}
