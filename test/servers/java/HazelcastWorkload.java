import com.hazelcast.client.HazelcastClient;
import com.hazelcast.client.config.ClientConfig;
import com.hazelcast.map.IMap;
import com.hazelcast.query.Predicate;
import java.util.Map;

/** Arguments: the scenario, and the members' ports. The client has its default settings. */
public class HazelcastWorkload extends Workload {
  private IMap<Object, Object> map;

  public static void main(String[] args) throws InterruptedException {
    ClientConfig config = new ClientConfig().setProperty("hazelcast.logging.type", "none");
    for (int i = 1; i < args.length; i++) config.getNetworkConfig().addAddress("127.0.0.1:" + args[i]);
    config.getNetworkConfig().getAutoDetectionConfig().setEnabled(false);
    var client = HazelcastClient.newHazelcastClient(config);
    var workload = new HazelcastWorkload();
    workload.map = client.getMap("orders");
    if (args[0].equals("console"))
      client.getTopic("news").addMessageListener(message -> workload.put("heard", message.getMessageObject()));
    workload.run(args[0]);
    client.shutdown();
  }

  void put(Object key, Object value) {
    map.put(key, value);
  }

  Object get(Object key) {
    return map.get(key);
  }

  void whileLocked(String key, Runnable work) {
    map.lock(key);
    work.run();
    map.unlock(key);
  }

  void query(long millis) {
    map.values(new SlowFilter(millis));
  }

  record SlowFilter(long millis) implements Predicate<Object, Object> {
    public boolean apply(Map.Entry<Object, Object> entry) {
      return isSlowOn(entry.getKey(), millis);
    }
  }
}
