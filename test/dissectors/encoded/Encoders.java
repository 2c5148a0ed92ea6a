import com.hazelcast.config.SerializationConfig;
import com.hazelcast.config.SerializerConfig;
import com.hazelcast.hibernate.local.Invalidation;
import com.hazelcast.hibernate.serialization.*;
import com.hazelcast.internal.serialization.impl.DefaultSerializationServiceBuilder;
import java.io.*;
import java.math.BigDecimal;
import java.nio.ByteOrder;
import java.nio.file.*;
import java.time.*;
import java.util.*;
import java.util.zip.*;
import net.jpountz.lz4.*;
import org.springframework.session.MapSession;
import org.springframework.session.hazelcast.HazelcastSessionSerializer;
import org.xerial.snappy.*;

/** Prints lines of a layer, an encoder, an input and hex. make.py runs it. */
public class Encoders {
  record Order(String customer, BigDecimal price, List<String> tags) implements Serializable {}

  interface Wrapper {
    OutputStream around(OutputStream out) throws IOException;
  }

  static final Order ORDER = new Order("ada", new BigDecimal("19.95"), new ArrayList<>(List.of("Oslo")));

  static void print(String layer, String encoder, String input, byte[] bytes) {
    System.out.println(String.join("\t", layer, encoder, input, HexFormat.of().formatHex(bytes)));
  }

  static byte[] through(Wrapper wrapper, byte[] clear) throws IOException {
    var bytes = new ByteArrayOutputStream();
    try (var out = wrapper.around(bytes)) {
      out.write(clear);
    }
    return bytes.toByteArray();
  }

  static byte[] serialized(Object... objects) throws IOException {
    var bytes = new ByteArrayOutputStream();
    try (var out = new ObjectOutputStream(bytes)) {
      for (Object object : objects) out.writeObject(object);
    }
    return bytes.toByteArray();
  }

  static void compress(Path file) throws IOException {
    String name = file.getFileName().toString();
    byte[] clear = Files.readAllBytes(file);
    print("gzip", "Java", name, through(GZIPOutputStream::new, clear));
    print("zlib", "Java", name, through(DeflaterOutputStream::new, clear));
    print("lz4", "lz4-java frame", name, through(LZ4FrameOutputStream::new, clear));
    print("lz4", "lz4-java blocks", name, through(LZ4BlockOutputStream::new, clear));
    print("lz4", "lz4-java bare", name, new LZ4CompressorWithLength(LZ4Factory.safeInstance().highCompressor()).compress(clear));
    print("snappy", "snappy-java stream", name, through(SnappyOutputStream::new, clear));
    print("snappy", "snappy-java framed", name, through(SnappyFramedOutputStream::new, clear));
    print("snappy", "snappy-java bare", name, Snappy.compress(clear));
  }

  static void data(String layer, String version, String name, Object value, ByteOrder order) {
    var sessions = new SerializerConfig().setImplementation(new HazelcastSessionSerializer()).setTypeClass(MapSession.class);
    var config = new SerializationConfig().addSerializerConfig(sessions).setByteOrder(order);
    print(layer, version, name, new DefaultSerializationServiceBuilder().setConfig(config).build().toData(value).toByteArray());
  }

  static Object make(String className, Object... args) throws Exception {
    for (var constructor : Class.forName(className).getDeclaredConstructors()) {
      if (constructor.getParameterCount() != args.length) continue;
      constructor.setAccessible(true);
      try {
        return constructor.newInstance(args);
      } catch (IllegalArgumentException other) {
        // Another constructor may fit.
      }
    }
    throw new NoSuchMethodException(className);
  }

  static void frameworks(String version) throws Exception {
    var session = new MapSession("first");
    session.setId("second");
    session.setCreationTime(Instant.parse("2024-05-01T10:00:00.123456789Z"));
    session.setLastAccessedTime(Instant.parse("2024-05-01T10:05:00Z"));
    data("spring-session", version, "empty", session, ByteOrder.BIG_ENDIAN);
    session.setAttribute("cart", ORDER);
    session.setAttribute("visits", 7L);
    session.setAttribute("user", "ada");
    data("spring-session", version, "full", session, ByteOrder.BIG_ENDIAN);
    data("spring-session", version, "little-endian", session, ByteOrder.LITTLE_ENDIAN);

    var state = new Serializable[] {"Lamp", 313, null};
    String entryClass = "org.hibernate.cache.spi.entry.StandardCacheEntryImpl";
    var entry = version.contains("5.0") ? make(entryClass, state, "Product", false, null) : make(entryClass, state, "Product", null);
    var marker = new ExpiryMarker(3, 60, "marker");
    var values = new LinkedHashMap<String, Object>();
    values.put("entry", entry);
    values.put("value", new Value(3, 99, entry));
    values.put("marker", marker);
    values.put("invalidation", new Invalidation(4711L, 3));
    String local = "com.hazelcast.hibernate.local.Timestamp", processors = "com.hazelcast.hibernate.distributed.";
    if (version.contains("Hibernate 5.0")) {
      values.put("lock", make(processors + "LockEntryProcessor", "next", 60L, 3));
      values.put("unlock", make(processors + "UnlockEntryProcessor", marker, "next", 99L));
      values.put("update", make(processors + "UpdateEntryProcessor", marker, entry, 4, "next", 99L));
    } else values.put("timestamp", make(local, "products", 99L, new UUID(1, 2)));
    if (version.contains("Hibernate 5.0")) {
      var type = Class.forName("org.hibernate.type.LongType").getField("INSTANCE").get(null);
      values.put("key", make("com.hazelcast.hibernate.region.CacheKeyImpl", 4711L, type, "Product", null, null));
    }
    values.forEach((name, value) -> data("hibernate", version, name, value, ByteOrder.BIG_ENDIAN));
  }

  public static void main(String[] args) throws Exception {
    frameworks(args[0]);
    if (args.length == 1) return;
    for (int i = 1; i < args.length; i++) compress(Path.of(args[i]));
    print("java", "Java", "one", serialized(ORDER));
    print("java", "Java", "several", serialized("first", ORDER, ORDER));
    print("java", "Java", "nested", through(GZIPOutputStream::new, serialized((Object) through(GZIPOutputStream::new, "{\"a\":1}".getBytes()))));
  }
}
