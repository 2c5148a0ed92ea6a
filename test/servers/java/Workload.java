import java.util.ArrayList;
import java.util.List;
import java.util.function.IntConsumer;

/** What a program does while an incident is staged, on either grid. */
abstract class Workload {
  abstract void put(Object key, Object value);

  abstract Object get(Object key);

  abstract void whileLocked(String key, Runnable work);

  /** Runs a filter that takes so long over one entry. */
  abstract void query(long millis);

  void run(String scenario) throws InterruptedException {
    if (scenario.equals("console")) {
      Console.serve(this);
      return;
    }
    for (int i = 0; i < 50; i++) put("k" + i, i);
    System.out.println("READY");
    switch (scenario) {
      case "healthy" -> {
        load(2000);
        inThreads(4, thread -> whileLocked("own" + thread, () -> pause(5)));
        query(0);
      }
      case "load" -> load(8000);
      case "lock" -> inThreads(4, thread -> whileLocked("stock", () -> pause(600)));
      case "query" -> query(1500);
      default -> throw new IllegalArgumentException(scenario);
    }
  }

  private void load(long millis) throws InterruptedException {
    long end = System.currentTimeMillis() + millis;
    inThreads(4, thread -> {
      for (int i = thread; System.currentTimeMillis() < end; i += 7) {
        try {
          if (i % 3 == 0) put("k" + i % 50, i);
          else get("k" + i % 50);
        } catch (RuntimeException lost) {
          System.err.println(lost);
        }
        pause(5);
      }
    });
  }

  private static void inThreads(int count, IntConsumer work) throws InterruptedException {
    List<Thread> threads = new ArrayList<>();
    for (int i = 0; i < count; i++) {
      int number = i;
      threads.add(new Thread(() -> work.accept(number)));
    }
    threads.forEach(Thread::start);
    for (Thread thread : threads) thread.join();
  }

  static boolean isSlowOn(Object key, long millis) {
    if (key.equals("k7")) pause(millis);
    return key.equals("k7");
  }

  static void pause(long millis) {
    try {
      Thread.sleep(millis);
    } catch (InterruptedException stopped) {
      Thread.currentThread().interrupt();
    }
  }
}
