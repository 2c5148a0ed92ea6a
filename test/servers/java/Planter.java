import java.io.Serializable;
import java.math.BigDecimal;
import java.nio.charset.StandardCharsets;
import java.util.*;

/** Marked data, which says where it was put. redaction.test.ts looks for the marks. */
public abstract class Planter {
  static final long NUMBER = 4111222233334444L;
  static final UUID ID = UUID.fromString("5ec2e75e-c2e7-45ec-ae75-ec2e75ec2e75");

  interface Call {
    void run() throws Exception;
  }

  public static class Customer implements Serializable {
    String name;
    long card = NUMBER;

    Customer(String name) {
      this.name = name;
    }
  }

  static String mark(String place) {
    return "zqmark_" + place;
  }

  static List<Object> keys() {
    return List.of(mark("key"), NUMBER, ID, mark("bytes").getBytes(StandardCharsets.UTF_8), new BigDecimal(NUMBER), new Customer(mark("keyfield")));
  }

  static List<Object> values() {
    return List.of(mark("value"), NUMBER, ID, mark("chars").toCharArray(), new String[] {mark("array")}, new Customer(mark("field")),
        new HashMap<>(Map.of(mark("mapkey"), mark("mapvalue"))), new ArrayList<>(List.of(mark("element"))),
        ("{\"" + mark("jsonkey") + "\": 1}").getBytes(StandardCharsets.UTF_8), new StringBuilder(mark("serialized")));
  }

  static void failing(Call call) {
    try {
      call.run();
    } catch (Exception expected) {
      return;
    }
    throw new AssertionError("the call did not fail");
  }
}
