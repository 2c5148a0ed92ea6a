import com.hazelcast.config.Config;
import com.hazelcast.core.Hazelcast;

/** Arguments: its port, and those of the members to join. */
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
    for (int i = 1; i < args.length; i++) join.getTcpIpConfig().setEnabled(true).addMember("127.0.0.1:" + args[i]);
    config.getJetConfig().setEnabled(true);
    Hazelcast.newHazelcastInstance(config);
    System.out.println("READY");
  }
}
