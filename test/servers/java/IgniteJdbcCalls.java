import java.math.BigDecimal;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.*;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.FutureTask;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Drives the JDBC thin driver through all that it offers. Arguments: the port of a fresh server, and its SQL engine. */
public class IgniteJdbcCalls extends Calls {
  static final String PASSWORD = "jdbc-secret-lab";
  static final String COPY = "COPY FROM 'parts.csv' INTO part (id, name) FORMAT CSV";
  static String url;

  public enum Grade { PLAIN, FINE }

  public static class Maker {
    String town = "Delft";
    Grade grade = Grade.FINE;
  }

  public static void main(String[] args) throws Exception {
    url = "jdbc:ignite:thin://127.0.0.1:" + args[0];
    if (args[1].equals("h2")) onH2();
    else onCalcite();
  }

  /** Only this engine streams, loads files, names a statement's partitions, and stops a long count when told to. */
  static void onH2() throws Exception {
    try (Connection connection = connect("")) {
      update(connection, "CREATE TABLE part (id INT PRIMARY KEY, name VARCHAR)");
      stream(connection);
      load(connection);
      cancel(connection);
    }
    // The driver cannot load a file on such a connection.
    try (Connection connection = connect("?partitionAwareness=true")) {
      for (int id : new int[] {10, 12, 21}) query(connection, "SELECT name FROM part WHERE id = ?", id);
    }
  }

  static void onCalcite() throws Exception {
    logins();
    try (Connection connection = connect("")) {
      statements(connection);
      batches(connection);
      metadata(connection);
      objects(connection);
      refused(connection, COPY);
    }
    transactions();
    clientInfo();
  }

  static Connection connect(String options) throws SQLException {
    return DriverManager.getConnection(url + options, "clerk", PASSWORD);
  }

  static PreparedStatement prepare(Connection connection, String sql, Object... arguments) throws SQLException {
    PreparedStatement statement = connection.prepareStatement(sql);
    for (int i = 0; i < arguments.length; i++) statement.setObject(i + 1, arguments[i]);
    return statement;
  }

  static void update(Connection connection, String sql, Object... arguments) throws SQLException {
    try (var statement = prepare(connection, sql, arguments)) {
      say("QRY_EXEC", "value", sql, "result", (long) statement.executeUpdate());
    }
  }

  static List<Object> rows(ResultSet found) throws SQLException {
    ResultSetMetaData columns = found.getMetaData();
    List<Object> rows = new ArrayList<>();
    while (found.next()) {
      var row = object();
      for (int i = 1; i <= columns.getColumnCount(); i++) row.put(columns.getColumnName(i), found.getObject(i));
      rows.add(row);
    }
    return rows;
  }

  static void query(Connection connection, String sql, Object... arguments) throws SQLException {
    try (var statement = prepare(connection, sql, arguments)) {
      say("QRY_EXEC", "value", sql, "result", rows(statement.executeQuery()));
    }
  }

  static void refused(Connection connection, String sql) {
    try (var statement = connection.createStatement()) {
      statement.execute(sql);
      throw new AssertionError(sql);
    } catch (SQLException expected) {
      say("QRY_EXEC", "value", sql, "status", "error");
    }
  }

  static List<Object> column(ResultSet found, String name) throws SQLException {
    List<Object> values = new ArrayList<>();
    while (found.next()) values.add(found.getObject(name));
    return values;
  }

  static List<Integer> boxed(int[] counts) {
    return Arrays.stream(counts).boxed().toList();
  }

  static void logins() throws SQLException {
    try (var early = connect("")) {
      throw new AssertionError("the user exists already");
    } catch (SQLException expected) {
      say("HANDSHAKE", "status", "error");
    }
    try (var admin = DriverManager.getConnection(url, "ignite", "ignite")) {
      admin.createStatement().execute("CREATE USER \"clerk\" WITH PASSWORD '" + PASSWORD + "'");
    }
  }

  static void statements(Connection connection) throws SQLException {
    update(connection, "CREATE TABLE part (id INT PRIMARY KEY, name VARCHAR(30) DEFAULT 'none', price DECIMAL(8, 2), stock BIGINT,"
        + " mass DOUBLE, sold BOOLEAN, tag UUID, maker OTHER) WITH \"atomicity=transactional\"");
    update(connection, "CREATE INDEX by_price ON part (price DESC, name)");
    update(connection, "INSERT INTO part VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        1, "Stößel", new BigDecimal("12.75"), 9007199254740993L, 0.5, true, new UUID(1, 2), null);
    query(connection, "SELECT id, name, price, stock, mass, sold, tag, maker FROM part WHERE id = ?", 1);
    try (var statement = connection.createStatement()) {
      statement.setFetchSize(2);
      List<Object> rows = rows(statement.executeQuery("SELECT x FROM TABLE(SYSTEM_RANGE(1, 5))"));
      say("QRY_EXEC", "result", rows.subList(0, 2));
      say("QRY_FETCH", "result", rows.subList(2, 4));
      say("QRY_FETCH", "result", rows.subList(4, 5));
      statement.execute("SELECT name FROM part; UPDATE part SET mass = 1.5; SELECT mass FROM part");
      say("QRY_EXEC", "result", rows(statement.getResultSet()));
      statement.getMoreResults();
      statement.getMoreResults();
      say("QRY_FETCH", "result", rows(statement.getResultSet()));
    }
    refused(connection, "SELEKT 1");
    refused(connection, "INSERT INTO part (id) VALUES (1)");
  }

  static void batches(Connection connection) throws SQLException {
    String sql = "INSERT INTO part (id, name) VALUES (?, ?)";
    try (var statement = connection.prepareStatement(sql)) {
      addParts(statement, 2, 3);
      say("BATCH_EXEC", "value", sql, "result", boxed(statement.executeBatch()));
    }
    try (var statement = connection.createStatement()) {
      statement.addBatch("UPDATE part SET stock = 0 WHERE id > 1");
      statement.addBatch("DELETE FROM nowhere");
      statement.executeBatch();
      throw new AssertionError("the batch went through");
    } catch (BatchUpdateException expected) {
      say("BATCH_EXEC", "status", "error", "result", boxed(expected.getUpdateCounts()));
    }
  }

  static void addParts(PreparedStatement statement, int... ids) throws SQLException {
    for (int id : ids) {
      statement.setInt(1, id);
      statement.setString(2, "part " + id);
      statement.addBatch();
    }
  }

  static void metadata(Connection connection) throws SQLException {
    DatabaseMetaData about = connection.getMetaData();
    say("META_SCHEMAS", "result", column(about.getSchemas(), "TABLE_SCHEM"));
    say("META_TABLES", "target", "P%", "result", column(about.getTables(null, "PUBLIC", "P%", new String[] {"TABLE"}), "TABLE_NAME"));
    say("META_COLUMNS", "target", "PART", "result", column(about.getColumns(null, "PUBLIC", "PART", "%"), "COLUMN_NAME"));
    say("META_PRIMARY_KEYS", "target", "PART", "result", column(about.getPrimaryKeys(null, "PUBLIC", "PART"), "PK_NAME"));
    var indexes = column(about.getIndexInfo(null, "PUBLIC", "PART", false, false), "INDEX_NAME");
    say("META_INDEXES", "target", "PART", "result", indexes.stream().distinct().toList());
    String sql = "SELECT id FROM part WHERE name = ? AND stock > ?";
    ParameterMetaData parameters = connection.prepareStatement(sql).getParameterMetaData();
    say("META_PARAMS", "value", sql, "result", List.of(parameters.getParameterTypeName(1), parameters.getParameterTypeName(2)));
  }

  static void objects(Connection connection) throws SQLException {
    update(connection, "INSERT INTO part (id, maker) VALUES (?, ?)", 4, new Maker());
    // Another connection must ask for the type.
    try (var other = connect(""); var found = other.createStatement().executeQuery("SELECT maker FROM part WHERE id = 4")) {
      found.next();
      Maker maker = (Maker) found.getObject("MAKER");
      var grade = object("$type", Grade.class.getName(), "name", maker.grade, "ordinal", maker.grade.ordinal());
      say("QRY_EXEC", "result", List.of(object("MAKER", object("$type", Maker.class.getName(), "town", maker.town, "grade", grade))));
    }
  }

  static void stream(Connection connection) throws SQLException {
    String sql = "INSERT INTO part (id, name) VALUES (?, ?)";
    connection.createStatement().execute("SET STREAMING ON BATCH_SIZE 2 ORDERED");
    try (var statement = connection.prepareStatement(sql)) {
      addParts(statement, 10, 11, 12);
      statement.executeBatch();
    }
    connection.createStatement().execute("SET STREAMING OFF");
  }

  static void load(Connection connection) throws Exception {
    Files.writeString(Path.of("parts.csv"), "20,bolt\n21,nut\n");
    try (var statement = connection.createStatement()) {
      int loaded = statement.executeUpdate(COPY);
      say("QRY_EXEC", "result", "parts.csv");
      say("BULK_LOAD_BATCH", "result", (long) loaded);
    }
    query(connection, "SELECT id, name FROM part WHERE id >= ? ORDER BY id", 10);
  }

  static void cancel(Connection connection) throws Exception {
    // Five rows to the power of 17 are never counted.
    String sql = "SELECT COUNT(*) FROM part" + IntStream.range(0, 16).mapToObj(i -> ", part p" + i).collect(Collectors.joining());
    try (var statement = connection.createStatement(); var watcher = connect("")) {
      var run = new FutureTask<>(() -> statement.execute(sql));
      var runner = new Thread(run);
      runner.start();
      var running = prepare(watcher, "SELECT 1 FROM SYS.SQL_QUERIES WHERE \"SQL\" LIKE ?", "%COUNT%");
      while (!run.isDone() && !running.executeQuery().next()) Thread.sleep(50);
      statement.cancel();
      runner.join();
      say("QRY_EXEC", "value", sql, "status", "error");
    }
  }

  static void transactions() throws SQLException {
    try (var connection = connect("?transactionConcurrency=PESSIMISTIC&transactionTimeout=90000&transactionLabel=restock")) {
      connection.setTransactionIsolation(Connection.TRANSACTION_NONE);
      connection.setTransactionIsolation(Connection.TRANSACTION_READ_COMMITTED);
      connection.setAutoCommit(false);
      update(connection, "UPDATE part SET stock = ? WHERE id = 2", 7L);
      update(connection, "UPDATE part SET stock = ? WHERE id = 3", 8L);
      connection.commit();
      say("TX_END", "value", true, "status", "ok");
      connection.createStatement().execute("DELETE FROM part WHERE id = 2; DELETE FROM part WHERE id = 3");
      query(connection, "SELECT COUNT(*) AS kept FROM part WHERE id IN (2, 3)");
      connection.rollback();
      say("TX_END", "value", false, "status", "ok");
      connection.setAutoCommit(true);
      query(connection, "SELECT stock FROM part WHERE id IN (2, 3) ORDER BY id");
    }
  }

  static void clientInfo() throws SQLException {
    try (var connection = connect("?dataPageScanEnabled=true&updateBatchSize=5&queryEngine=calcite")) {
      connection.setClientInfo("ApplicationName", "stockroom");
      connection.setClientInfo("password", "info-secret-lab");
      query(connection, "SELECT name FROM part WHERE id = ?", 2);
      try (var statement = connection.prepareStatement("INSERT INTO part (id, name) VALUES (?, ?)")) {
        addParts(statement, 30);
        say("BATCH_EXEC", "result", boxed(statement.executeBatch()));
      }
    }
  }
}
