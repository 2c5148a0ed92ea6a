import com.hazelcast.config.Config;
import com.hazelcast.core.Hazelcast;
import com.hazelcast.core.HazelcastInstance;
import com.hazelcast.map.IMap;
import com.hazelcast.map.listener.EntryAddedListener;
import java.nio.ByteOrder;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;

/** Arguments: the byte order, the master's port, and then the port of a member that only joins, or of the master's companion. */
public class HazelcastEmbedded {
  public static void main(String[] args) throws InterruptedException {
    if (args[3].equals("joins")) {
      start(args, args[2]);
      return;
    }
    HazelcastInstance master = start(args, args[1]);
    HazelcastInstance companion = start(args, args[2]);
    System.out.println("READY");
    awaitMembers(master, 3);
    call(master);
    System.out.println("CALLED");
    awaitMembers(master, 2);
    companion.shutdown();
    master.getLifecycleService().terminate();
  }

  private static void call(HazelcastInstance member) {
    IMap<Object, Object> map = member.getMap("orders");
    map.addEntryListener((EntryAddedListener<Object, Object>) event -> {}, true);
    String key = "k";
    while (member.getPartitionService().getPartition(key).getOwner().localMember()) key += "k";
    map.put(key, "first");
    map.put(key, "second", 60, TimeUnit.SECONDS);
    map.get(key);
    map.set(key, 7L);
    map.containsKey(key);
    map.putIfAbsent(key, "third");
    map.replace(key, "fourth");
    map.replace(key, "fourth", "fifth");
    map.getAll(Set.of(key));
    map.putAll(Map.of(key, "sixth"));
    map.lock(key);
    map.unlock(key);
    try {
      map.unlock(key);
    } catch (IllegalMonitorStateException expected) {
      map.remove(key);
    }
    map.get(key);
    map.delete(key);
  }

  private static void awaitMembers(HazelcastInstance member, int count) throws InterruptedException {
    while (member.getCluster().getMembers().size() != count || !member.getPartitionService().isClusterSafe())
      Thread.sleep(100);
  }

  private static HazelcastInstance start(String[] args, String port) {
    Config config = new Config()
        .setProperty("hazelcast.local.localAddress", "127.0.0.1")
        .setProperty("hazelcast.socket.bind.any", "false")
        .setProperty("hazelcast.wait.seconds.before.join", "0")
        .setProperty("hazelcast.heartbeat.interval.seconds", "1")
        .setProperty("hazelcast.partition.count", "23");
    config.getSerializationConfig().setByteOrder(args[0].equals("big") ? ByteOrder.BIG_ENDIAN : ByteOrder.LITTLE_ENDIAN);
    var join = config.getNetworkConfig().setPort(Integer.parseInt(port)).setPortAutoIncrement(false).getJoin();
    join.getAutoDetectionConfig().setEnabled(false);
    join.getMulticastConfig().setEnabled(false);
    join.getTcpIpConfig().setEnabled(true).addMember("127.0.0.1:" + args[1]);
    return Hazelcast.newHazelcastInstance(config);
  }
}
