import java.math.BigDecimal;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.stream.Collectors;

/** Prints what a client sent and got, in the JSON that a record should have. */
class Calls {
  static void say(String op, Object... members) {
    Map<Object, Object> call = object("op", op);
    call.putAll(object(members));
    System.out.println(json(call));
  }

  static Map<Object, Object> object(Object... namesAndValues) {
    Map<Object, Object> object = new LinkedHashMap<>();
    for (int i = 0; i < namesAndValues.length; i += 2) object.put(namesAndValues[i], namesAndValues[i + 1]);
    return object;
  }

  static String json(Object value) {
    if (value instanceof Collection<?> items)
      return items.stream().map(Calls::json).collect(Collectors.joining(",", "[", "]"));
    if (value instanceof Map<?, ?> members)
      return members.entrySet().stream()
          .map(member -> json(member.getKey()) + ":" + json(member.getValue()))
          .collect(Collectors.joining(",", "{", "}"));
    boolean isNumber = value instanceof Number && !(value instanceof Long || value instanceof BigDecimal);
    if (value == null || value instanceof Boolean || isNumber) return String.valueOf(value);
    return '"' + value.toString().replace("\\", "\\\\").replace("\"", "\\\"") + '"';
  }
}
