import java.io.File;
import java.io.Serializable;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.net.InetAddress;
import java.net.URI;
import java.time.*;
import java.util.*;
import java.util.concurrent.*;
import java.util.concurrent.atomic.*;
import java.util.function.BiConsumer;
import java.util.regex.Pattern;

/** Writes values of the JDK's classes, alone and nested, and prints what Java itself says of each. */
public class JdkValues {
  public static class Box implements Serializable {
    Object content;
    String after = "end";

    Box(Object content) {
      this.content = content;
    }
  }

  static List<Object> all() throws Exception {
    ZoneId oslo = ZoneId.of("Europe/Oslo");
    LocalDateTime leap = LocalDateTime.of(2024, 2, 29, 12, 34, 56, 120_000_000);
    List<Object> list = Arrays.asList("a", 7L, 7);
    Map<String, Long> map = new TreeMap<>(Map.of("a", 1L, "b", 2L));
    Set<String> set = new TreeSet<>(Set.of("x", "y"));
    Properties properties = new Properties();
    properties.put("größe", "1");
    Stack<String> stack = new Stack<>();
    stack.push("top");
    TreeSet<String> reversed = new TreeSet<>(Comparator.reverseOrder());
    reversed.addAll(set);
    Set<String> keys = ConcurrentHashMap.newKeySet();
    keys.add("k");
    return List.of(
        (byte) -7, (short) 7, 7, Long.MIN_VALUE, 1.5f, 2.25, 'é', true, "größe \uD83D\uDE00",
        new BigInteger("-123456789012345678901234567890"), BigInteger.ZERO, new BigDecimal("-12.3400"),
        UUID.fromString("123e4567-e89b-12d3-a456-426614174000"),
        Duration.ZERO, Duration.ofMinutes(30), Duration.ofSeconds(-3661, 500), Duration.ofMillis(-500), Duration.ofDays(400),
        Instant.EPOCH, Instant.parse("1969-12-31T23:59:59.000001Z"), Instant.MIN, Instant.MAX,
        leap.toLocalDate(), LocalDate.of(-44, 3, 15), LocalDate.of(12345, 1, 1),
        LocalTime.of(12, 34, 56), LocalTime.of(0, 0, 0, 1), leap,
        leap.atZone(oslo), leap.atZone(ZoneOffset.UTC), leap.atOffset(ZoneOffset.ofHoursMinutesSeconds(-5, -30, -7)),
        OffsetTime.of(0, 0, 0, 0, ZoneOffset.ofHours(2)), OffsetTime.of(9, 30, 0, 0, ZoneOffset.UTC), oslo, ZoneOffset.ofHours(-8),
        Year.of(987), YearMonth.of(2024, 2), MonthDay.of(2, 29), Period.ZERO, Period.of(1, 0, -3), DayOfWeek.MONDAY,
        new Date(1_700_000_000_123L), java.sql.Date.valueOf("2024-02-29"), java.sql.Time.valueOf("12:34:56"),
        java.sql.Timestamp.valueOf("1969-12-31 23:59:59.123456789"),
        Locale.CANADA_FRENCH, Locale.GERMAN, Locale.forLanguageTag("zh-Hant-TW"), Currency.getInstance("NOK"),
        URI.create("https://example.org/a?b=c"), URI.create("https://example.org:8443/a?b=c#d").toURL(),
        InetAddress.getByAddress("db", new byte[] {10, 0, 0, (byte) 200}), new File("/var/data"), Pattern.compile("a+b"),
        new StringBuilder("built"), new StringBuffer("buffered"), BitSet.valueOf(new long[] {5, Long.MIN_VALUE}),
        new AtomicInteger(3), new AtomicLong(4), new AtomicBoolean(true), new AtomicReference<>("held"),
        new AbstractMap.SimpleEntry<>("k", 1L),
        List.of(), List.of("red", "blue"), List.of(1, 2, 3), Set.of("one"), Map.of("k", leap), list,
        new ArrayList<>(list), new LinkedList<>(list), new ArrayDeque<>(list), new Vector<>(list), stack,
        new CopyOnWriteArrayList<>(list), new PriorityQueue<>(set), new ConcurrentLinkedQueue<>(list),
        new ConcurrentLinkedDeque<>(list), new LinkedBlockingQueue<>(list), new LinkedBlockingDeque<>(list),
        new ArrayBlockingQueue<>(5, false, list), new PriorityBlockingQueue<>(set), new LinkedTransferQueue<>(list),
        new AtomicLongArray(new long[] {1, 2}), new LongAdder(), Collections.unmodifiableSortedSet(new TreeSet<>(set)),
        Collections.unmodifiableSortedMap(new TreeMap<>(map)), Collections.newSetFromMap(new HashMap<>()),
        new HashSet<>(set), new LinkedHashSet<>(set), set, reversed, new ConcurrentSkipListSet<>(set),
        new CopyOnWriteArraySet<>(set), keys, EnumSet.of(DayOfWeek.FRIDAY),
        new HashMap<>(map), new LinkedHashMap<>(map), map, new Hashtable<>(Map.of("a", 1L)), properties,
        new IdentityHashMap<>(Map.of("a", 1L)), new EnumMap<>(Map.of(DayOfWeek.FRIDAY, 1L)),
        new ConcurrentHashMap<>(map), new ConcurrentSkipListMap<>(map),
        Collections.emptyList(), Collections.emptySet(), Collections.singletonList(7L), Collections.singleton("s"),
        Collections.singletonMap("k", "v"), Collections.unmodifiableList(new ArrayList<>(list)),
        Collections.unmodifiableSet(new HashSet<>(set)), Collections.unmodifiableMap(new HashMap<>(map)),
        Collections.synchronizedList(new ArrayList<>(list)), Collections.synchronizedMap(new HashMap<>(map)));
  }

  /** The old date classes print the local zone's time, so they go by their instant. */
  static String text(Object value) {
    if (value instanceof java.sql.Timestamp timestamp) return timestamp.toInstant().toString();
    return value.getClass() == Date.class ? ((Date) value).toInstant().toString() : value.toString();
  }

  static void write(BiConsumer<String, Object> put) throws Exception {
    int number = 0;
    for (Object value : all()) {
      String key = number++ + " " + value.getClass().getName();
      put.accept(key + " alone", value);
      put.accept(key + " in an object", new Box(value));
      put.accept(key + " in a list", new ArrayList<>(List.of(value, "end")));
      put.accept(key + " in an immutable list", List.of(value, "end"));
      System.out.println("{\"key\":\"" + key + "\",\"text\":\"" + text(value) + "\"}");
    }
  }
}
