import java.util.HexFormat;
import java.util.Scanner;
import java.util.UUID;

/** Does the calls on stdin, `get KEY` or `put KEY VALUE`, and prints what came of each. */
class Console {
  public static class Point {
    private int x = 3;
    private String label = "home";
  }

  static void serve(Workload grid) {
    System.out.println("READY");
    for (Scanner lines = new Scanner(System.in); lines.hasNextLine(); ) {
      String[] words = lines.nextLine().split(" ");
      try {
        Object found = null;
        if (words[0].equals("put")) grid.put(parse(words[1]), parse(words[2]));
        else found = grid.get(parse(words[1]));
        Calls.say(words[0], "value", found == null ? null : show(found));
      } catch (RuntimeException failure) {
        Calls.say(words[0], "error", failure.toString().replaceAll("\\s+", " "));
      }
    }
  }

  private static Object parse(String word) {
    String text = word.substring(word.indexOf(':') + 1);
    return switch (word.substring(0, word.indexOf(':') + 1)) {
      case "int:" -> Integer.valueOf(text);
      case "long:" -> Long.valueOf(text);
      case "double:" -> Double.valueOf(text);
      case "bool:" -> Boolean.valueOf(text);
      case "uuid:" -> UUID.fromString(text);
      case "hex:" -> HexFormat.of().parseHex(text);
      case "point:" -> new Point();
      default -> word;
    };
  }

  private static String show(Object value) {
    String text = value instanceof byte[] bytes ? HexFormat.of().formatHex(bytes) : value.toString();
    return value.getClass().getSimpleName() + " " + text;
  }
}
