import java.math.BigDecimal;
import java.time.*;
import java.util.*;
import java.util.concurrent.SubmissionPublisher;
import java.util.stream.IntStream;
import org.apache.ignite.client.IgniteClient;
import org.apache.ignite.compute.*;
import org.apache.ignite.lang.IgniteException;
import org.apache.ignite.sql.BatchedArguments;
import org.apache.ignite.table.*;
import org.apache.ignite.tx.*;

/** Arguments: the client ports of two nodes. Prints its calls. */
public class Ignite3Calls extends Calls {
  static final int KEYS = 12;
  static IgniteClient client;
  static Table table;
  static RecordView<Tuple> words;

  public static void main(String[] ports) throws Exception {
    client = IgniteClient.builder().addresses("127.0.0.1:" + ports[0], "127.0.0.1:" + ports[1]).heartbeatInterval(500).build();
    while (client.connections().size() < 2) Thread.sleep(10);
    client.sql().executeScript("""
        CREATE ZONE few (PARTITIONS 6) STORAGE PROFILES ['default'];
        CREATE TABLE word (text VARCHAR, id INT PRIMARY KEY) ZONE few;
        CREATE TABLE kind (id BIGINT PRIMARY KEY, flag BOOLEAN, tiny TINYINT, small SMALLINT, whole INT, single REAL,
          twofold DOUBLE, price DECIMAL(12, 3), born DATE, alarm TIME(3), met TIMESTAMP(6),
          seen TIMESTAMP(3) WITH LOCAL TIME ZONE, tag UUID, text VARCHAR, raw VARBINARY) ZONE few
        """);
    say("TABLES_GET_QUALIFIED", "status", client.tables().tables().size() == 2 ? "ok" : "other tables");
    table = client.tables().table("word");
    words = table.recordView();
    table.partitionManager().primaryReplicasAsync().join();
    words.upsertAll(null, IntStream.range(0, KEYS).mapToObj(id -> word(id, "first")).toList());
    types();
    rows();
    transactions();
    sql();
    compute();
    alter();
    client.close();
  }

  static Tuple key(int id) {
    return Tuple.create().set("id", id);
  }

  static Tuple word(int id, String text) {
    return key(id).set("text", text);
  }

  static Object text(String text) {
    return object("TEXT", text);
  }

  static void called(String op, int id, String text, Object result) {
    List<Object> members = new ArrayList<>(List.of("target", "WORD", "key", id));
    if (text != null) members.addAll(List.of("value", text(text)));
    if (result != null) members.addAll(List.of("result", result instanceof Tuple row ? text(row.stringValue("text")) : result));
    say("TUPLE_" + op, members.toArray());
  }

  static void put(Transaction tx, int id, String text) {
    words.upsert(tx, word(id, text));
    called("UPSERT", id, text, null);
  }

  static void get(Transaction tx, int id) {
    called("GET", id, null, words.get(tx, key(id)));
  }

  static void fails(String op, Runnable call) {
    try {
      call.run();
    } catch (IgniteException expected) {
      say(op, "status", "error");
      return;
    }
    throw new AssertionError(op + " did not fail");
  }

  static void types() {
    Object[] values = {-9007199254740993L, true, (byte) -7, (short) -1234, 70000, 1.5f, 0.1, new BigDecimal("-1200.500"),
        LocalDate.parse("2024-02-29"), LocalTime.parse("13:14:15.678"), LocalDateTime.parse("1969-07-20T20:17:40.123456"),
        Instant.parse("2024-02-29T12:34:56.789Z"), UUID.fromString("123e4567-e89b-12d3-a456-426614174000"), "größe",
        new byte[] {-128, 0, -2}};
    client.sql().execute(null, "INSERT INTO kind VALUES (?" + ", ?".repeat(values.length - 1) + ")", values).close();
    var kinds = client.tables().table("kind").recordView();
    // SQL cuts its arguments to milliseconds.
    kinds.upsert(null, kinds.get(null, Tuple.create().set("id", values[0])).set("met", values[10]));
    client.sql().execute(null, "SELECT * FROM kind").close();
    client.sql().execute(null, "SELECT INTERVAL '14' MONTH AS p, INTERVAL '90' SECOND AS d, NULL AS n").close();
  }

  static void rows() {
    put(null, 20, "a");
    get(null, 20);
    say("TUPLE_GET", "key", 99, "status", words.get(null, key(99)) == null ? "miss" : "ok");
    called("GET_AND_UPSERT", 20, "b", words.getAndUpsert(null, word(20, "b")));
    called("INSERT", 20, "c", words.insert(null, word(20, "c")));
    called("REPLACE", 20, "d", words.replace(null, word(20, "d")));
    called("REPLACE_EXACT", 20, "e", words.replace(null, word(20, "d"), word(20, "e")));
    called("GET_AND_REPLACE", 20, "f", words.getAndReplace(null, word(20, "f")));
    called("CONTAINS_KEY", 20, null, words.contains(null, key(20)));
    called("DELETE_EXACT", 20, "g", words.deleteExact(null, word(20, "g")));
    called("GET_AND_DELETE", 20, null, words.getAndDelete(null, key(20)));
    called("DELETE", 20, null, words.delete(null, key(20)));
    bulk(null, 30);
    try (var items = new SubmissionPublisher<DataStreamerItem<Tuple>>()) {
      var done = words.streamData(items, DataStreamerOptions.DEFAULT);
      items.submit(DataStreamerItem.of(word(50, "streamed")));
      items.submit(DataStreamerItem.removed(key(51)));
      items.close();
      done.join();
    }
  }

  /** Leaves the table as it was. The client splits each call by partition. */
  static void bulk(Transaction tx, int from) {
    var keys = IntStream.range(from, from + 6).mapToObj(Ignite3Calls::key).toList();
    var rows = IntStream.range(from, from + 6).mapToObj(id -> word(id, "bulk")).toList();
    words.upsertAll(tx, rows.subList(0, 3));
    words.insertAll(tx, rows);
    words.getAll(tx, keys);
    words.containsAll(tx, keys);
    words.deleteAllExact(tx, rows.subList(0, 2));
    words.deleteAll(tx, keys);
  }

  static void transactions() {
    for (String outcome : List.of("COMMIT", "ROLLBACK")) {
      Transaction tx = client.transactions().begin();
      for (int id = 0; id < KEYS; id++) put(tx, id, outcome);
      for (int id = 0; id < KEYS; id++) {
        get(tx, id);
        called("INSERT", id, "again", words.insert(tx, word(id, "again")));
      }
      if (outcome.equals("COMMIT")) tx.commit();
      else tx.rollback();
      say("TX_" + outcome, "status", "ok");
    }
    client.transactions().runInTransaction(tx -> {
      get(tx, 0);
      bulk(tx, 40);
    });
    Transaction reading = client.transactions().begin(new TransactionOptions().readOnly(true));
    get(reading, 1);
    reading.commit();
  }

  static void query(Transaction tx, String sql, Object... arguments) {
    try (var result = client.sql().execute(tx, sql, arguments)) {
      say("SQL_EXEC", "value", sql, "result", result.hasRowSet() ? List.of(text(result.next().stringValue(0))) : result.affectedRows());
    }
  }

  static void sql() {
    var paged = client.sql().statementBuilder().query("SELECT id FROM word WHERE id < ? ORDER BY id").pageSize(5).build();
    client.sql().execute(null, paged, KEYS).forEachRemaining(row -> {});
    client.sql().execute(null, paged, 100).close();
    client.sql().executeBatch(null, "INSERT INTO word VALUES (?, ?)", BatchedArguments.of("x", 60).add("y", 61));
    fails("SQL_EXEC_BATCH", () -> client.sql().executeBatch(null, "INSERT INTO word VALUES (?, ?)", BatchedArguments.of("z", 62).add("y", 61)));
    fails("SQL_EXEC", () -> client.sql().execute(null, "SELECT * FROM nowhere"));
    // The reply to a statement's first run tells the client how to route the next.
    String select = "SELECT text FROM word WHERE id = ?", insert = "INSERT INTO word VALUES (?, ?)";
    query(null, select, 0);
    query(null, insert, "routed", 69);
    client.transactions().runInTransaction(tx -> {
      // Only a transaction that begins at a known partition is mapped directly.
      get(tx, 0);
      for (int id = 0; id < KEYS; id++) {
        query(tx, select, id);
        query(tx, insert, "routed", 70 + id);
      }
    });
    client.transactions().runInTransaction(tx -> {
      query(tx, "UPDATE word SET text = ? WHERE id >= 70", "updated");
    });
  }

  static void compute() {
    var compute = client.compute();
    var twice = JobDescriptor.builder(Ignite3Cluster.Twice.class).build();
    var anywhere = JobTarget.anyNode(client.cluster().nodes());
    compute.execute(anywhere, twice, 21);
    compute.executeAsync(anywhere, twice, -1).exceptionally(expected -> 0).join();
    compute.execute(JobTarget.colocated("word", key(3)), twice, 4);
    compute.execute(BroadcastJobTarget.table("word"), twice, 5);
    compute.executeMapReduce(TaskDescriptor.builder(Ignite3Cluster.Sum.class).build(), 3);
  }

  static void alter() {
    client.sql().execute(null, "ALTER TABLE word ADD COLUMN stars INT DEFAULT 3").close();
    say("TUPLE_GET", "key", 1, "result", object("TEXT", "COMMIT", "STARS", words.get(null, key(1)).intValue("stars")));
    words.upsert(null, word(1, "new").set("stars", 5));
    say("TUPLE_UPSERT", "key", 1, "value", object("TEXT", "new", "STARS", 5), "status", "ok");
  }
}
