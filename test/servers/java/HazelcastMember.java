import com.hazelcast.config.Config;
import com.hazelcast.core.Hazelcast;

/** Argument: the port. */
public class HazelcastMember {
  public static void main(String[] args) {
    Config config = new Config()
        .setProperty("hazelcast.phone.home.enabled", "false")
        .setProperty("hazelcast.local.localAddress", "127.0.0.1")
        .setProperty("hazelcast.socket.bind.any", "false")
        .setProperty("hazelcast.wait.seconds.before.join", "0");
    var join = config.getNetworkConfig().setPort(Integer.parseInt(args[0])).setPortAutoIncrement(false).getJoin();
    join.getAutoDetectionConfig().setEnabled(false);
    join.getMulticastConfig().setEnabled(false);
    config.getJetConfig().setEnabled(true);
    Hazelcast.newHazelcastInstance(config);
    System.out.println("READY");
  }
}
