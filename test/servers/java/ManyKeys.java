import java.math.BigDecimal;
import java.math.BigInteger;
import java.time.LocalDate;
import java.util.*;
import java.util.function.IntFunction;
import java.util.stream.IntStream;

/** A correct program with keys of many types. It goes on until a third server has joined and taken partitions. */
abstract class ManyKeys {
  enum Tier { GOLD, SILVER }

  static final int PER_TYPE = 6;

  /** Uses each kind of key in each kind of call. */
  abstract void round() throws Exception;

  abstract void putAndGet(String key);

  /** How many servers own partitions. */
  abstract long owners();

  void run() throws Exception {
    round();
    System.out.println("READY");
    for (int i = 0; i % 100 != 0 || owners() < 3; i++) {
      putAndGet("java" + i % 50);
      Thread.sleep(10);
    }
    for (int i = 0; i < 300; i++) {
      putAndGet("java" + i % 50);
      Thread.sleep(10);
    }
    round();
  }

  /** One list for each type, since a program that mixes 1 and 1L in a map deserves a warning. */
  static Map<String, List<Object>> keysOf(Map<String, IntFunction<Object>> own) {
    var makers = new TreeMap<>(own);
    makers.put("byte", i -> (byte) (i * 50));
    makers.put("short", i -> (short) (i * -5001));
    makers.put("int", i -> i * 70_001 - 140_002);
    makers.put("long", i -> (i - 3) * 0x1_0000_0001_0003L);
    makers.put("float", i -> i * -1.25f);
    makers.put("double", i -> i * 0.1 - 0.2);
    makers.put("char", i -> (char) ('a' + i * 3000));
    makers.put("string", i -> List.of("", "Key", "größe", "東京", "😀 smile", "a𝄞b👩‍👩‍👧").get(i));
    makers.put("uuid", i -> UUID.nameUUIDFromBytes(new byte[] {(byte) i}));
    makers.put("date", i -> new Date(1_700_000_000_123L * (i - 1)));
    makers.put("local-date", i -> LocalDate.of(2024, 2, 24 + i));
    makers.put("decimal", i -> BigDecimal.valueOf(i * 12_345L - 20_000, i));
    makers.put("big-integer", i -> BigInteger.valueOf(i - 3).pow(41));
    makers.put("bytes", i -> Arrays.copyOf(new byte[] {-1, 2, -128, 4, 5, -6}, i + 1));
    makers.put("enum", i -> Tier.values()[i % 2]);
    Map<String, List<Object>> keys = new TreeMap<>();
    makers.forEach((type, maker) -> keys.put(type, IntStream.range(0, PER_TYPE).mapToObj(maker).distinct().toList()));
    return keys;
  }

  static void expect(Object wanted, Object found, Object key) {
    if (!Objects.equals(wanted, found)) throw new IllegalStateException(key + " gave " + found + " for " + wanted);
  }
}
