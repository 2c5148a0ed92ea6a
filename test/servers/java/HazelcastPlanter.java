import com.hazelcast.client.HazelcastClient;
import com.hazelcast.core.HazelcastJsonValue;
import com.hazelcast.map.EntryProcessor;
import com.hazelcast.map.IMap;
import com.hazelcast.map.listener.EntryAddedListener;
import com.hazelcast.nio.serialization.ClassDefinitionBuilder;
import com.hazelcast.nio.serialization.genericrecord.GenericRecordBuilder;
import com.hazelcast.query.Predicates;
import java.io.Serializable;
import java.util.*;
import java.util.concurrent.*;

/** Argument: the member's port. */
public class HazelcastPlanter extends Planter {
  record Card(String holder) {}

  record Refuse(String reason) implements EntryProcessor<Object, Object, Object> {
    public Object process(Map.Entry<Object, Object> entry) {
      throw new IllegalStateException(reason + " for " + entry.getKey(), new RuntimeException(mark("cause")));
    }
  }

  record Echo(String text) implements Callable<String>, Serializable {
    public String call() {
      return text;
    }
  }

  public static void main(String[] ports) throws Exception {
    var client = HazelcastClient.newHazelcastClient(HazelcastKeys.config(ports));
    try {
      IMap<Object, Object> map = client.getMap("customers");
      map.addEntryListener((EntryAddedListener<Object, Object>) event -> {}, true);
      for (Object key : keys()) map.put(key, mark("value"));
      for (Object value : values()) map.put(mark("key"), value);
      map.put(new Card(mark("compactkey")), new Card(mark("compact")));
      var portable = new ClassDefinitionBuilder(1, 1).addStringField("name").build();
      map.put(1, GenericRecordBuilder.portable(portable).setString("name", mark("portable")).build());
      map.putAll(Map.of(mark("bulkkey"), mark("bulkvalue"), 2, 2));
      map.getAll(Set.of(mark("bulkkey"), 2));
      map.entrySet();
      map.set(mark("large"), mark("value").repeat(100_000));
      for (int i = 0; i < 1500; i++) map.get(mark("hot"));
      for (int i = 0; i < 30; i++) {
        map.set(NUMBER + i, 1);
        map.get(String.valueOf(NUMBER + i));
        failing(() -> map.executeOnKey(mark("key"), new Refuse(mark("processor"))));
      }
      map.lock(mark("lock"));
      CompletableFuture.runAsync(() -> {
        for (int i = 0; i < 6; i++) failing(() -> {
          if (!map.tryLock(mark("lock"), 300, TimeUnit.MILLISECONDS)) throw new TimeoutException();
        });
      }).join();
      map.unlock(mark("lock"));

      client.getQueue("jobs").offer(mark("item"));
      client.getQueue("jobs").poll();
      client.getTopic("news").addMessageListener(message -> {});
      client.getTopic("news").publish(mark("message"));
      client.getList("list").add(mark("element"));
      client.getMultiMap("multi").put(mark("key"), mark("value"));
      client.getReplicatedMap("replicated").put(mark("key"), mark("value"));
      client.getRingbuffer("ring").add(mark("item"));
      client.getPNCounter("counter").addAndGet(NUMBER);
      client.getExecutorService("work").submit(new Echo(mark("task"))).get();
      client.executeTransaction(context -> context.getMap("customers").put(mark("transaction"), mark("value")));

      IMap<Object, Object> people = client.getMap("people");
      people.put(mark("key"), new HazelcastJsonValue("{\"name\": \"" + mark("json") + "\", \"age\": 1}"));
      people.values(Predicates.or(Predicates.equal("name", mark("predicate")), Predicates.like("name", mark("like") + "%"),
          Predicates.in("name", mark("in"), "b"), Predicates.regex("name", mark("regex")), Predicates.between("age", 0L, NUMBER)));
      people.keySet(Predicates.sql("name = '" + mark("sqlpredicate") + "' OR name = " + mark("bareword")));
      people.keySet(Predicates.partitionPredicate(mark("partition"), Predicates.alwaysTrue()));

      var sql = client.getSql();
      sql.execute("CREATE MAPPING notes TYPE IMap OPTIONS ('keyFormat' = 'varchar', 'valueFormat' = 'varchar')");
      sql.execute("INSERT INTO notes VALUES ('" + mark("literal") + "', ?) /* " + mark("comment") + " */", mark("argument"));
      sql.execute("SELECT *, " + NUMBER + ", '" + mark("column") + "' FROM notes -- " + mark("comment")).forEach(row -> {});
      failing(() -> sql.execute("SELECT CAST(this AS INT) FROM notes").forEach(row -> {}));
      failing(() -> sql.execute("SELECT FROM '" + mark("syntax")));
    } finally {
      HazelcastClient.shutdownAll();
    }
  }
}
