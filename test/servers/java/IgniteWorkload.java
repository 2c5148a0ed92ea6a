import java.util.Arrays;
import org.apache.ignite.Ignition;
import org.apache.ignite.cache.CacheAtomicityMode;
import org.apache.ignite.cache.query.ScanQuery;
import org.apache.ignite.client.ClientCache;
import org.apache.ignite.client.ClientCacheConfiguration;
import org.apache.ignite.client.IgniteClient;
import org.apache.ignite.configuration.ClientConfiguration;
import org.apache.ignite.lang.IgniteBiPredicate;

/** Arguments: the scenario, and the nodes' ports. The client has its default settings. */
public class IgniteWorkload extends Workload {
  private IgniteClient client;
  private ClientCache<Object, Object> cache;

  public static void main(String[] args) throws InterruptedException {
    String[] addresses = Arrays.stream(args).skip(1).map(port -> "127.0.0.1:" + port).toArray(String[]::new);
    try (IgniteClient client = Ignition.startClient(new ClientConfiguration().setAddresses(addresses))) {
      var workload = new IgniteWorkload();
      workload.client = client;
      workload.cache = client.getOrCreateCache(
          new ClientCacheConfiguration().setName("orders").setBackups(1).setAtomicityMode(CacheAtomicityMode.TRANSACTIONAL));
      workload.run(args[0]);
    }
  }

  void put(Object key, Object value) {
    cache.put(key, value);
  }

  Object get(Object key) {
    return cache.get(key);
  }

  void whileLocked(String key, Runnable work) {
    try (var transaction = client.transactions().txStart()) {
      cache.put(key, 0);
      work.run();
      transaction.commit();
    }
  }

  void query(long millis) {
    cache.query(new ScanQuery<>(new SlowFilter(millis))).getAll();
  }

  static class SlowFilter implements IgniteBiPredicate<Object, Object> {
    private final long millis;

    SlowFilter(long millis) {
      this.millis = millis;
    }

    public boolean apply(Object key, Object value) {
      return isSlowOn(key, millis);
    }
  }
}
