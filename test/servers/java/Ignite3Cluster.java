import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import org.apache.ignite.IgniteServer;
import org.apache.ignite.InitParameters;
import org.apache.ignite.compute.*;
import org.apache.ignite.compute.task.*;

/** Two nodes in one JVM. Arguments: the client ports of both, then their cluster ports, then their REST ports. */
public class Ignite3Cluster {
  public static void main(String[] ports) throws Exception {
    // Ignite's threads would keep the JVM alive, and the test waiting.
    Thread.currentThread().setUncaughtExceptionHandler((thread, failure) -> {
      failure.printStackTrace();
      Runtime.getRuntime().halt(1);
    });
    // Ignite has no setting for the address of its REST server, but Micronaut, which runs it, has.
    System.setProperty("micronaut.server.host", "127.0.0.1");
    System.setProperty("io.netty.tryReflectionSetAccessible", "true");
    IgniteServer first = node(0, ports), second = node(1, ports);
    first.initCluster(InitParameters.builder().metaStorageNodes(first).clusterName("lab").build());
    second.waitForInitAsync().join();
    System.out.println("READY");
    Thread.currentThread().join();
  }

  static IgniteServer node(int index, String[] ports) throws Exception {
    String name = "node" + index;
    Path settings = Files.writeString(Path.of(name + ".conf").toAbsolutePath(), """
        ignite {
          clientConnector { port: %s, listenAddresses: ["127.0.0.1"] }
          network {
            port: %s, listenAddresses: ["127.0.0.1"]
            nodeFinder { type: STATIC, netClusterNodes: ["127.0.0.1:%s", "127.0.0.1:%s"] }
          }
          rest.port: %s
          storage.profiles: [{name: default, engine: aipersist, sizeBytes: 268435456}]
        }
        """.formatted(ports[index], ports[2 + index], ports[2], ports[3], ports[4 + index]));
    return IgniteServer.start(name, settings, Path.of(name).toAbsolutePath());
  }

  public static class Twice implements ComputeJob<Integer, Integer> {
    public CompletableFuture<Integer> executeAsync(JobExecutionContext context, Integer number) {
      if (number < 0) throw new IllegalArgumentException("below zero");
      return CompletableFuture.completedFuture(2 * number);
    }
  }

  /** Runs Twice on each node, and adds up. */
  public static class Sum implements MapReduceTask<Integer, Integer, Integer, Integer> {
    public CompletableFuture<List<MapReduceJob<Integer, Integer>>> splitAsync(TaskExecutionContext context, Integer number) {
      var twice = JobDescriptor.builder(Twice.class).build();
      return CompletableFuture.completedFuture(context.ignite().cluster().nodes().stream()
          .map(node -> MapReduceJob.<Integer, Integer>builder().jobDescriptor(twice).node(node).args(number).build())
          .toList());
    }

    public CompletableFuture<Integer> reduceAsync(TaskExecutionContext context, Map<UUID, Integer> results) {
      return CompletableFuture.completedFuture(results.values().stream().reduce(0, Integer::sum));
    }
  }
}
