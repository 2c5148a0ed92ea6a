import com.hazelcast.aggregation.Aggregator;
import com.hazelcast.aggregation.Aggregators;
import com.hazelcast.client.HazelcastClient;
import com.hazelcast.client.config.ClientConfig;
import com.hazelcast.client.config.RoutingMode;
import com.hazelcast.core.HazelcastInstance;
import com.hazelcast.core.HazelcastJsonValue;
import com.hazelcast.map.IMap;
import com.hazelcast.projection.Projections;
import com.hazelcast.query.Predicate;
import com.hazelcast.query.Predicates;
import java.io.*;
import java.math.BigDecimal;
import java.nio.ByteOrder;
import java.util.*;
import java.util.concurrent.ConcurrentSkipListSet;

/** The serializers and predicates that only Java has. Arguments: the port, "plain" or "unusual" settings, and perhaps "jdk". */
public class HazelcastCalls extends Calls {
  enum Colour { RED }

  static class Base implements Serializable {
    long inherited = 7;
  }

  static class Order extends Base {
    List<Object> lines = new ArrayList<>(List.of("größe\u0800", 2, new BigDecimal("-1.50")));
    Map<String, Colour> colours = new HashMap<>(Map.of("sky", Colour.RED));
    int[] counts = {1, 2};
  }

  public static class Note implements Externalizable {
    public void writeExternal(ObjectOutput out) throws IOException {
      out.writeObject("written");
    }

    public void readExternal(ObjectInput in) {}
  }

  public static void main(String[] args) throws Exception {
    ClientConfig config = new ClientConfig().setProperty("hazelcast.logging.type", "none");
    var network = config.getNetworkConfig().addAddress("127.0.0.1:" + args[0]);
    network.getAutoDetectionConfig().setEnabled(false);
    network.getClusterRoutingConfig().setRoutingMode(RoutingMode.SINGLE_MEMBER);
    boolean isUnusual = args[1].equals("unusual");
    if (isUnusual) config.getSerializationConfig().setEnableCompression(true).setByteOrder(ByteOrder.LITTLE_ENDIAN);
    var client = HazelcastClient.newHazelcastClient(config);
    try {
      if (args.length > 2) JdkValues.write(client.<String, Object>getMap("jdk")::set);
      else values(client.getMap("values"));
      if (args.length == 2 && !isUnusual) {
        predicates(client.getMap("people"));
        builtIn(client);
      }
    } finally {
      client.shutdown();
    }
  }

  static void builtIn(HazelcastInstance client) throws Exception {
    IMap<Integer, Long> map = client.getMap("numbers");
    map.set(1, 7L);
    for (var method : Aggregators.class.getMethods()) {
      if (!Arrays.equals(method.getParameterTypes(), new Class<?>[] {String.class})) continue;
      client.getMap("nothing").aggregate((Aggregator<Map.Entry<Object, Object>, ?>) method.invoke(null, "age"));
      say("Map.Aggregate", "value", method.getName().replaceAll("^.+(Max|Min)$", "comparable$1") + "(age)");
    }
    map.aggregate(Aggregators.distinct());
    say("Map.Aggregate", "value", "distinct()", "result", List.of(7L));
    map.aggregate(Aggregators.maxBy("this"));
    say("Map.Aggregate", "result", object("key", 1, "value", 7L));
    map.project(Projections.multiAttribute("__key", "this"));
    say("Map.Project", "value", "multiAttribute(__key, this)", "result", List.of(List.of(1, 7L)));
    map.project(Projections.singleAttribute("this"));
    say("Map.Project", "value", "singleAttribute(this)");
    Predicate<Object, Object> paging = Predicates.pagingPredicate(Predicates.equal("age", 3), 10);
    client.getMap("nothing").keySet(paging);
    client.getMap("queries").set("page", paging);
    say("Map.Set", "value", "age = 3 LIMIT 10 OFFSET 0");
    client.getReliableTopic("alerts").publish("disk full");
  }

  static void values(IMap<String, Object> map) {
    var colours = List.of(object("key", "sky", "value", object("$type", Colour.class.getName(), "name", "RED")));
    var order = new Order();
    set(map, "order", order, object("$type", Order.class.getName(), "inherited", 7L, "colours", colours, "counts", List.of(1, 2), "lines", order.lines));
    set(map, "note", new Note(), object("$type", Note.class.getName(), "$written", List.of("written")));
    var note = object("$type", Note.class.getName(), "$written", List.of("written"));
    set(map, "notes", new ArrayList<>(List.of(new Note(), new Note(), "after")), List.of(note, note, "after"));
    set(map, "tree map", new TreeMap<>(Map.of("a", 1)), List.of(object("key", "a", "value", 1)));
    set(map, "tree set", new TreeSet<>(Set.of(2, 1)), List.of(1, 2));
    set(map, "skip list", new ConcurrentSkipListSet<>(Set.of("s")), List.of("s"));
    set(map, "priority queue", new PriorityQueue<>(List.of(3L)), List.of(3L));
    set(map, "objects", new Object[] {1, "b", null}, Arrays.asList(1, "b", null));
    set(map, "class", String.class, object("$type", "class", "name", "java.lang.String"));
    set(map, "shorts", new short[] {1, -2}, List.of(1, -2));
    set(map, "chars", new char[] {'o', 'Ж'}, List.of("o", "Ж"));
    set(map, "floats", new float[] {0.1f}, List.of(0.1));
  }

  static void set(IMap<String, Object> map, String key, Object value, Object shown) {
    map.set(key, value);
    say("Map.Set", "target", "values", "key", key, "value", shown, "status", "ok");
  }

  static void predicates(IMap<Integer, Object> map) {
    map.set(1, new HazelcastJsonValue("{\"name\": \"Ada\", \"age\": 36}"));
    Map<Object, Object> expressions = object(
        "(age >= 36 OR NOT (age < 3))", Predicates.or(Predicates.greaterEqual("age", 36), Predicates.not(Predicates.lessThan("age", 3))),
        "name IN ('Ada', 'Bo')", Predicates.in("name", "Ada", "Bo"),
        "name != 'Ada'", Predicates.notEqual("name", "Ada"),
        "name ILIKE 'a%'", Predicates.ilike("name", "a%"),
        "name REGEX 'A.*'", Predicates.regex("name", "A.*"),
        "INSTANCEOF java.lang.String", Predicates.instanceOf(String.class),
        "TRUE", Predicates.alwaysTrue(),
        "FALSE", Predicates.alwaysFalse());
    expressions.forEach((text, predicate) ->
        say("Map.KeySetWithPredicate", "value", text, "result", map.keySet((Predicate<Integer, Object>) predicate)));
    map.keySet(Predicates.partitionPredicate(1, Predicates.alwaysTrue()));
    map.keySet(Predicates.multiPartitionPredicate(Set.of(1, 2), Predicates.alwaysTrue()));
    map.keySet(Predicates.pagingPredicate(Predicates.alwaysTrue(), 5));
  }
}
