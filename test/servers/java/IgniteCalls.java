import java.util.*;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import javax.cache.expiry.CreatedExpiryPolicy;
import javax.cache.expiry.Duration;
import org.apache.ignite.Ignition;
import org.apache.ignite.binary.*;
import org.apache.ignite.cache.*;
import org.apache.ignite.cache.query.*;
import org.apache.ignite.client.*;
import org.apache.ignite.cluster.ClusterState;
import org.apache.ignite.configuration.ClientConfiguration;
import org.apache.ignite.internal.client.thin.TcpClientCache;
import org.apache.ignite.internal.processors.cache.version.GridCacheVersion;
import org.apache.ignite.internal.util.typedef.T3;
import org.apache.ignite.services.ServiceCallContext;

/** Drives the Java thin client through all that it offers, and leaves nothing behind. Argument: the port. */
public class IgniteCalls extends Calls {
  public static class Person {
    String name;
    int age;

    Person(String name, int age) {
      this.name = name;
      this.age = age;
    }
  }

  public static class WithRaw implements Binarylizable {
    public void writeBinary(BinaryWriter writer) {
      writer.writeString("long", "x".repeat(70_000));
      writer.writeInt("far", 7);
      writer.rawWriter().writeInt(0x01020304);
    }

    public void readBinary(BinaryReader reader) {}
  }

  public static void main(String[] args) throws Exception {
    var configuration = new ClientConfiguration().setAddresses("127.0.0.1:" + args[0]).setClusterDiscoveryEnabled(false);
    try (IgniteClient client = Ignition.startClient(configuration)) {
      if (args.length > 1) {
        JdkValues.write(client.<String, Object>getOrCreateCache("jdk")::put);
        return;
      }
      keysAndValues(client);
      queries(client);
      transactionsAndEvents(client);
      cluster(client);
      structures(client);
    }
  }

  static void keysAndValues(IgniteClient client) {
    ClientCache<Object, Object> cache = client.createCache("kv");
    say("CACHE_CREATE_WITH_NAME", "target", "kv", "status", "ok");
    cache.put("a", 1);
    say("CACHE_PUT", "target", "kv", "key", "a", "value", 1);
    say("CACHE_GET", "key", "a", "result", cache.get("a"));
    say("CACHE_GET", "key", "none", "status", cache.get("none") == null ? "miss" : "ok");
    say("CACHE_PUT_IF_ABSENT", "key", "a", "value", 2, "result", cache.putIfAbsent("a", 2));
    say("CACHE_GET_AND_PUT", "value", 3, "result", cache.getAndPut("a", 3));
    say("CACHE_GET_AND_REPLACE", "value", 4, "result", cache.getAndReplace("a", 4));
    say("CACHE_GET_AND_PUT_IF_ABSENT", "key", "b", "result", cache.getAndPutIfAbsent("b", 5));
    say("CACHE_REPLACE", "value", 6, "result", cache.replace("a", 6));
    say("CACHE_REPLACE_IF_EQUALS", "value", 7, "result", cache.replace("a", 6, 7));
    say("CACHE_INVOKE", "key", "a", "result", cache.invoke("a", new IgniteServer.Add(), 10));
    cache.invokeAll(new TreeSet<>(Set.of("a", "none")), new IgniteServer.Add(), 1);
    say("CACHE_INVOKE_ALL", "status", "ok");
    cache.putAll(Map.of("c", 8L, "d", 9.5, "e", true));
    say("CACHE_GET_ALL", "result", List.of(object("key", "c", "value", cache.getAll(Set.of("c")).get("c"))));
    say("CACHE_CONTAINS_KEY", "key", "c", "result", cache.containsKey("c"));
    say("CACHE_CONTAINS_KEYS", "result", cache.containsKeys(Set.of("c", "none")));
    say("CACHE_GET_SIZE", "result", (long) cache.size(CachePeekMode.PRIMARY));
    say("CACHE_GET_AND_REMOVE", "key", "d", "result", cache.getAndRemove("d"));
    say("CACHE_REMOVE_KEY", "key", "e", "result", cache.remove("e"));
    say("CACHE_REMOVE_IF_EQUALS", "key", "b", "value", 0, "result", cache.remove("b", 0));
    var internal = (TcpClientCache<Object, Object>) cache;
    internal.putAllConflict(Map.of("f", new T3<>(1, new GridCacheVersion(1, 1, 1, 2), 0L)));
    internal.removeAllConflict(Map.of("f", new GridCacheVersion(1, 2, 1, 2)));
    cache.put("raw", new WithRaw());
    var raw = object("$type", WithRaw.class.getName(), "long", "x".repeat(70_000), "far", 7, "$raw", object("hex", "04030201"));
    say("CACHE_PUT", "key", "raw", "value", raw);
    cache.put("class", Person.class);
    cache.clear("a");
    cache.clearAll(Set.of("b"));
    cache.removeAll(Set.of("c"));
    cache.removeAll();
    cache.clear();
    client.cacheNames();
    client.destroyCache("kv");
    say("CACHE_DESTROY", "target", "kv", "status", "ok");
  }

  static void queries(IgniteClient client) {
    var entity = new QueryEntity(Integer.class.getName(), Person.class.getName())
        .setTableName("PERSON")
        .addQueryField("name", String.class.getName(), "nick")
        .addQueryField("age", Integer.class.getName(), null)
        .setIndexes(List.of(new QueryIndex("age").setName("BY_AGE")));
    ClientCache<Integer, Person> people = client.createCache(new ClientCacheConfiguration()
        .setName("people")
        .setQueryEntities(entity)
        .setKeyConfiguration(new CacheKeyConfiguration("OtherKey", "region"))
        .setExpiryPolicy(new CreatedExpiryPolicy(Duration.ONE_HOUR)));
    people.getConfiguration();
    for (int id = 0; id < 3; id++) people.put(id, new Person("person " + id, 30 + id));
    Person first = people.get(0);
    say("CACHE_GET", "key", 0, "result", object("$type", Person.class.getName(), "name", first.name, "age", first.age));
    people.query(new ScanQuery<>().setPageSize(2)).getAll();
    people.query(new SqlQuery<>(Person.class, "age > ?").setArgs(0).setPageSize(2)).getAll();
    people.query(new IndexQuery<>(Person.class, "BY_AGE").setCriteria(IndexQueryCriteriaBuilder.between("age", 1, 99)).setLimit(9).setPageSize(2)).getAll();
    people.query(new IndexQuery<>(Person.class).setCriteria(IndexQueryCriteriaBuilder.in("age", List.of(30, 31)))).getAll();
    people.query(new IndexQuery<>(Person.class, "BY_AGE")).getAll();
    String sql = "SELECT nick, age FROM Person ORDER BY age";
    List<?> last = people.query(new SqlFieldsQuery(sql).setPageSize(2)).getAll().get(2);
    say("QUERY_SQL_FIELDS", "target", "people", "value", sql);
    say("QUERY_SQL_FIELDS_CURSOR_GET_PAGE", "result", List.of(object("NICK", last.get(0), "AGE", last.get(1))));
    people.query(new SqlFieldsQuery(sql).setPartitions(0, 1)).getAll();
    client.destroyCache("people");
  }

  static void transactionsAndEvents(IgniteClient client) throws InterruptedException {
    ClientCache<String, String> cache = client.getOrCreateCache(
        new ClientCacheConfiguration().setName("tx").setAtomicityMode(CacheAtomicityMode.TRANSACTIONAL).setDataRegionName("disk"));
    var heard = new CountDownLatch(1);
    try (var cursor = cache.query(new ContinuousQuery<String, String>().setLocalListener(events -> heard.countDown()))) {
      try (ClientTransaction transaction = client.transactions().withLabel("transfer").txStart()) {
        cache.withExpirePolicy(new CreatedExpiryPolicy(Duration.ONE_DAY)).put("k", "in a transaction");
        transaction.commit();
      }
      say("CACHE_PUT", "target", "tx", "key", "k", "value", "in a transaction");
      say("TX_END", "value", heard.await(60, TimeUnit.SECONDS));
    }
    say("CACHE_GET", "key", "k", "result", cache.get("k"));
    say("CLUSTER_CHANGE_WAL_STATE", "target", "tx", "value", true, "result", client.cluster().enableWal("tx"));
    say("CLUSTER_GET_WAL_STATE", "target", "tx", "result", client.cluster().isWalEnabled("tx"));
    client.destroyCache("tx");
  }

  static void cluster(IgniteClient client) throws InterruptedException {
    client.cluster().state(ClusterState.ACTIVE);
    say("CLUSTER_GET_STATE", "result", client.cluster().state().ordinal());
    var servers = client.cluster().forServers().forAttribute("vault", null);
    say("CLUSTER_GROUP_GET_NODE_IDS", "result", List.of(servers.node().id()));
    int doubled = client.compute(servers).execute(IgniteServer.Twice.class.getName(), 21);
    say("COMPUTE_TASK_EXECUTE", "target", IgniteServer.Twice.class.getName(), "value", doubled / 2);
    var context = ServiceCallContext.builder().put("caller", "test").build();
    var greeter = client.services().serviceProxy("greeter", IgniteServer.Greeter.class, context);
    say("SERVICE_INVOKE", "target", "greeter", "value", "greet", "result", greeter.greet("Ada", 2));
    client.services().serviceDescriptors();
    say("SERVICE_GET_DESCRIPTOR", "target", client.services().serviceDescriptor("greeter").name());
  }

  static void structures(IgniteClient client) {
    ClientAtomicLong number = client.atomicLong("number", new ClientAtomicConfiguration().setBackups(1).setGroupName("numbers"), 5, true);
    say("ATOMIC_LONG_CREATE", "target", "number", "value", 5L);
    say("ATOMIC_LONG_VALUE_ADD_AND_GET", "value", 2L, "result", number.addAndGet(2));
    say("ATOMIC_LONG_VALUE_GET_AND_SET", "value", 9L, "result", number.getAndSet(9));
    say("ATOMIC_LONG_VALUE_COMPARE_AND_SET", "value", 1L, "result", number.compareAndSet(9, 1));
    say("ATOMIC_LONG_VALUE_GET", "result", number.get());
    say("ATOMIC_LONG_EXISTS", "result", !number.removed());
    number.close();

    ClientIgniteSet<String> set = client.set("letters", new ClientCollectionConfiguration().setColocated(true));
    say("SET_VALUE_ADD", "target", "letters", "value", "a", "result", set.add("a"));
    say("SET_VALUE_ADD_ALL", "value", List.of("b", "c", "d"), "result", set.addAll(List.of("b", "c", "d")));
    say("SET_VALUE_CONTAINS", "value", "z", "result", set.contains("z"));
    say("SET_VALUE_CONTAINS_ALL", "result", set.containsAll(List.of("a", "b")));
    set.pageSize(3).iterator().forEachRemaining(letter -> {});
    say("SET_ITERATOR_GET_PAGE", "target", "letters", "status", "ok");
    say("SET_VALUE_REMOVE", "result", set.remove("a"));
    say("SET_VALUE_REMOVE_ALL", "result", set.removeAll(List.of("z")));
    say("SET_VALUE_RETAIN_ALL", "result", set.retainAll(List.of("b")));
    say("SET_SIZE", "result", set.size());
    set.clear();
    say("SET_EXISTS", "result", !set.removed());
    set.close();
  }
}
