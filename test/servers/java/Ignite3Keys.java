import java.math.BigDecimal;
import java.time.*;
import java.util.*;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.apache.ignite.client.IgniteClient;
import org.apache.ignite.table.Table;
import org.apache.ignite.table.Tuple;

/** A correct program with keys of many types, and a colocated table. Arguments: the client ports of two nodes. */
public class Ignite3Keys {
  static IgniteClient client;
  static int tables;

  public static void main(String[] ports) throws Exception {
    client = IgniteClient.builder().addresses("127.0.0.1:" + ports[0], "127.0.0.1:" + ports[1]).build();
    while (client.connections().size() < 2) Thread.sleep(10);
    client.sql().executeScript("CREATE ZONE keys (PARTITIONS 6) STORAGE PROFILES ['default']");
    use("a VARCHAR, PRIMARY KEY (a))", i -> List.of("größe😀".repeat(i)));
    use("a BIGINT, b VARCHAR, c INT, PRIMARY KEY (a, b, c)) COLOCATE BY (c, b)", i -> List.of(-1L << i, "東京" + i % 3, i % 4));
    use("a BOOLEAN, b TINYINT, c SMALLINT, d REAL, e DOUBLE, f UUID, g VARBINARY, h DECIMAL(12, 3), PRIMARY KEY (a, b, c, d, e, f, g, h))",
        i -> List.of(i % 2 == 0, (byte) -i, (short) (i * -999), i * 1.5f, i * -0.1, new UUID(i, -i), new byte[] {-128, (byte) i},
            BigDecimal.valueOf(i * 125 - 500, 2)));
    use("a DATE, b TIME(3), c TIMESTAMP(6), d TIMESTAMP(3) WITH LOCAL TIME ZONE, PRIMARY KEY (a, b, c, d))",
        i -> List.of(LocalDate.of(2024, 2, 1 + i), LocalTime.of(i, 14, 15, 678_000_000),
            LocalDateTime.of(1969, 12, 31, i, 0, 1, 123_456_000), Instant.ofEpochMilli(1_700_000_000_123L * (i - 1) / 8)));
    client.close();
  }

  /** The columns of the key are named a, b and so on. */
  static void use(String definition, IntFunction<List<Object>> columnsOf) {
    String name = "keys" + tables++;
    client.sql().executeScript("CREATE TABLE " + name + " (text VARCHAR, " + definition + " ZONE keys");
    Table table = client.tables().table(name);
    table.partitionManager().primaryReplicasAsync().join();
    var view = table.keyValueView();
    List<Tuple> keys = IntStream.range(0, 20).mapToObj(columnsOf).map(Ignite3Keys::key).toList();
    Tuple value = Tuple.create().set("text", "first");
    for (Tuple key : keys) {
      view.get(null, key);
      view.put(null, key, value);
      Objects.requireNonNull(view.get(null, key));
    }
    view.getAll(null, keys);
    client.transactions().runInTransaction(transaction -> {
      for (Tuple key : keys) view.put(transaction, key, view.get(transaction, key));
    });
    for (Tuple key : keys) {
      view.remove(null, key);
      view.get(null, key);
    }
  }

  static Tuple key(List<Object> columns) {
    Tuple key = Tuple.create();
    for (int i = 0; i < columns.size(); i++) key.set(Character.toString('a' + i), columns.get(i));
    return key;
  }
}
