import java.io.File;
import java.util.List;
import org.apache.ignite.Ignition;
import org.apache.ignite.calcite.CalciteQueryEngineConfiguration;
import org.apache.ignite.cluster.ClusterState;
import org.apache.ignite.configuration.*;
import org.apache.ignite.spi.communication.tcp.TcpCommunicationSpi;
import org.apache.ignite.spi.discovery.tcp.TcpDiscoverySpi;
import org.apache.ignite.spi.discovery.tcp.ipfinder.vm.TcpDiscoveryVmIpFinder;

/** A node with logins and SQL transactions. Arguments: the client, discovery and communication ports. */
public class IgniteJdbcServer {
  public static void main(String[] ports) {
    var finder = new TcpDiscoveryVmIpFinder().setAddresses(List.of("127.0.0.1:" + ports[1]));
    // Ignite has users only where it can store them.
    var persistent = new DataRegionConfiguration().setPersistenceEnabled(true).setMaxSize(256L << 20);
    var configuration = new IgniteConfiguration()
        .setLocalHost("127.0.0.1")
        .setWorkDirectory(new File("").getAbsolutePath())
        .setConnectorConfiguration(null)
        .setAuthenticationEnabled(true)
        .setDiscoverySpi(new TcpDiscoverySpi().setLocalPort(Integer.parseInt(ports[1])).setLocalPortRange(0).setIpFinder(finder))
        .setCommunicationSpi(new TcpCommunicationSpi().setLocalPort(Integer.parseInt(ports[2])))
        .setDataStorageConfiguration(new DataStorageConfiguration().setWalSegmentSize(1 << 20).setDefaultDataRegionConfiguration(persistent))
        .setSqlConfiguration(new SqlConfiguration().setQueryEnginesConfiguration(new CalciteQueryEngineConfiguration().setDefault(true)))
        .setTransactionConfiguration(new TransactionConfiguration().setTxAwareQueriesEnabled(true))
        .setClientConnectorConfiguration(new ClientConnectorConfiguration().setHost("127.0.0.1").setPort(Integer.parseInt(ports[0])));
    Ignition.start(configuration).cluster().state(ClusterState.ACTIVE);
    System.out.println("READY");
  }
}
