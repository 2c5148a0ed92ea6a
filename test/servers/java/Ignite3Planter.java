import java.util.List;
import java.util.Map;
import org.apache.ignite.client.IgniteClient;
import org.apache.ignite.sql.BatchedArguments;
import org.apache.ignite.table.Tuple;

/** Argument: a node's client port. */
public class Ignite3Planter extends Planter {
  public static void main(String[] ports) throws Exception {
    try (var client = IgniteClient.builder().addresses("127.0.0.1:" + ports[0]).build()) {
      var sql = client.sql();
      sql.executeScript("CREATE ZONE few (PARTITIONS 2) STORAGE PROFILES ['default'];"
          + "CREATE TABLE notes (id VARCHAR, card BIGINT, text VARCHAR DEFAULT '" + mark("default") + "', PRIMARY KEY (id, card)) ZONE few");
      var view = client.tables().table("notes").keyValueView();
      view.put(null, key("key"), Tuple.create().set("text", mark("value")));
      view.get(null, key("key"));
      view.putAll(null, Map.of(key("bulkkey"), Tuple.create().set("text", mark("bulkvalue"))));
      view.getAll(null, List.of(key("bulkkey"), key("key")));
      String insert = "INSERT INTO notes VALUES ('" + mark("literal") + "', " + NUMBER + ", ?) /* " + mark("comment") + " */";
      sql.execute(null, insert, mark("argument")).close();
      failing(() -> sql.executeBatch(null, insert, BatchedArguments.of(mark("batch"))));
      sql.execute(null, "SELECT *, '" + mark("column") + "' FROM notes").forEachRemaining(row -> {});
      failing(() -> sql.execute(null, "SELECT CAST(text AS INT) FROM notes").forEachRemaining(row -> {}));
      failing(() -> sql.execute(null, "SELECT FROM '" + mark("syntax")));
    }
  }

  static Tuple key(String place) {
    return Tuple.create().set("id", mark(place)).set("card", NUMBER);
  }
}
