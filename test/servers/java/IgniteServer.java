import java.io.File;
import java.util.List;
import java.util.Map;
import javax.cache.processor.MutableEntry;
import org.apache.ignite.Ignite;
import org.apache.ignite.Ignition;
import org.apache.ignite.cache.CacheEntryProcessor;
import org.apache.ignite.cluster.ClusterNode;
import org.apache.ignite.cluster.ClusterState;
import org.apache.ignite.compute.*;
import org.apache.ignite.configuration.*;
import org.apache.ignite.services.Service;
import org.apache.ignite.spi.communication.tcp.TcpCommunicationSpi;
import org.apache.ignite.spi.discovery.tcp.TcpDiscoverySpi;
import org.apache.ignite.spi.discovery.tcp.ipfinder.vm.TcpDiscoveryVmIpFinder;

/** Arguments: the client, discovery and communication ports. A fourth, the discovery port to join, makes it a plain node of a cluster. */
public class IgniteServer {
  public static void main(String[] ports) {
    var finder = new TcpDiscoveryVmIpFinder().setAddresses(List.of("127.0.0.1:" + ports[ports.length > 3 ? 3 : 1]));
    var persistent = new DataRegionConfiguration().setName("disk").setPersistenceEnabled(ports.length == 3).setMaxSize(64L << 20);
    Ignite ignite = Ignition.start(new IgniteConfiguration()
        .setLocalHost("127.0.0.1")
        .setWorkDirectory(new File("").getAbsolutePath())
        .setConnectorConfiguration(null)
        .setDiscoverySpi(new TcpDiscoverySpi().setLocalPort(Integer.parseInt(ports[1])).setLocalPortRange(0).setIpFinder(finder))
        .setCommunicationSpi(new TcpCommunicationSpi().setLocalPort(Integer.parseInt(ports[2])))
        .setUserAttributes(Map.of("vault", "attribute-secret-lab"))
        .setDataStorageConfiguration(new DataStorageConfiguration()
            .setWalSegmentSize(1 << 20)
            .setDataRegionConfigurations(persistent)
            .setDefaultDataRegionConfiguration(new DataRegionConfiguration().setMaxSize(256L << 20)))
        .setClientConnectorConfiguration(new ClientConnectorConfiguration()
            .setHost("127.0.0.1")
            .setPort(Integer.parseInt(ports[0]))
            .setThinClientConfiguration(new ThinClientConfiguration().setMaxActiveComputeTasksPerConnection(4))));
    ignite.cluster().state(ClusterState.ACTIVE);
    ignite.services().deployNodeSingleton("greeter", new Greeting());
    System.out.println("READY");
  }

  public interface Greeter {
    String greet(String name, int times);
  }

  public static class Greeting implements Greeter, Service {
    public String greet(String name, int times) {
      return "hello ".repeat(times) + name;
    }
  }

  public static class Add implements CacheEntryProcessor<Object, Object, Object> {
    public Object process(MutableEntry<Object, Object> entry, Object... arguments) {
      entry.setValue((Integer) entry.getValue() + (Integer) arguments[0]);
      return entry.getValue();
    }
  }

  public static class Twice extends ComputeTaskAdapter<Integer, Integer> {
    public Map<ComputeJob, ClusterNode> map(List<ClusterNode> nodes, Integer argument) {
      return Map.of(new ComputeJobAdapter() {
        public Object execute() {
          return 2 * argument;
        }
      }, nodes.get(0));
    }

    public Integer reduce(List<ComputeJobResult> results) {
      return results.get(0).getData();
    }
  }
}
