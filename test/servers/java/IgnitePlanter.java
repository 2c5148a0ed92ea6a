import java.sql.DriverManager;
import java.util.*;
import java.util.concurrent.CompletableFuture;
import org.apache.ignite.Ignition;
import org.apache.ignite.cache.query.*;
import org.apache.ignite.configuration.ClientConfiguration;
import org.apache.ignite.transactions.*;

/** The thin client, then the JDBC driver. Argument: the node's port. */
public class IgnitePlanter extends Planter {
  public static void main(String[] ports) throws Exception {
    try (var client = Ignition.startClient(new ClientConfiguration().setAddresses("127.0.0.1:" + ports[0]))) {
      var cache = client.getOrCreateCache(IgniteKeys.config("customers"));
      cache.query(new ContinuousQuery<>().setLocalListener(events -> {}));
      for (Object key : keys()) cache.put(key, mark("value"));
      for (Object value : values()) cache.getAndPut(mark("key"), value);
      cache.putAll(Map.of(mark("bulkkey"), mark("bulkvalue"), 2, 2));
      cache.getAll(Set.of(mark("bulkkey"), 2));
      cache.query(new ScanQuery<>()).getAll();
      for (int i = 0; i < 1500; i++) cache.get(mark("hot"));
      for (int i = 0; i < 30; i++) {
        cache.put(NUMBER + i, 1);
        cache.get(String.valueOf(NUMBER + i));
        failing(() -> cache.invoke(mark("key"), new IgniteServer.Add(), mark("processor")));
      }
      client.services().serviceProxy("greeter", IgniteServer.Greeter.class).greet(mark("service"), 1);
      client.atomicLong("counter", NUMBER, true).addAndGet(NUMBER);
      var labelled = client.transactions().withLabel(mark("label"));
      try (var holder = labelled.txStart(TransactionConcurrency.PESSIMISTIC, TransactionIsolation.REPEATABLE_READ)) {
        cache.put(mark("lock"), 1);
        CompletableFuture.runAsync(() -> failing(() -> {
          try (var waiter = labelled.txStart(TransactionConcurrency.PESSIMISTIC, TransactionIsolation.REPEATABLE_READ, 1500)) {
            cache.put(mark("lock"), 2);
          }
        })).join();
      }
      client.query(new SqlFieldsQuery("CREATE TABLE notes (id VARCHAR PRIMARY KEY, text VARCHAR DEFAULT '" + mark("default") + "')")).getAll();
      var insert = new SqlFieldsQuery("INSERT INTO notes VALUES ('" + mark("literal") + "', ?) /* " + mark("comment") + " */").setArgs(mark("argument"));
      client.query(insert).getAll();
      failing(() -> client.query(insert).getAll());
      client.query(new SqlFieldsQuery("SELECT *, " + NUMBER + ", '" + mark("column") + "', $$" + mark("dollars") + "$$ FROM notes -- " + mark("comment"))).getAll();
      failing(() -> client.query(new SqlFieldsQuery("SELECT FROM '" + mark("syntax"))).getAll());
    }
    try (var connection = DriverManager.getConnection("jdbc:ignite:thin://127.0.0.1:" + ports[0])) {
      var insert = connection.prepareStatement("INSERT INTO notes VALUES (?, '" + mark("jdbcliteral") + "') // " + mark("comment"));
      for (int i = 0; i < 2; i++) {
        insert.setString(1, mark("jdbcbatch"));
        insert.addBatch();
      }
      failing(insert::executeBatch);
      insert.setString(1, mark("jdbcargument"));
      insert.execute();
      failing(insert::execute);
      connection.createStatement().executeQuery("SELECT *, '" + mark("column") + "' FROM notes").next();
      failing(() -> connection.createStatement().executeQuery("SELECT CAST(text AS INT) FROM notes").next());
    }
  }
}
