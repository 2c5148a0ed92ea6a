/** The grids: their jars, and how to start a cluster. */
import { freePort } from '../support/network.ts';

export const HAZELCAST = ['com.hazelcast:hazelcast:5.7.0', 'com.hazelcast:hazelcast-sql:5.7.0'];

export const IGNITE = [
  'org.apache.ignite:ignite-core:2.17.0',
  'org.apache.ignite:ignite-indexing:2.17.0',
  'com.h2database:h2:1.4.197',
  'javax.cache:cache-api:1.0.0',
  'org.jetbrains:annotations:16.0.3',
  ...['core', 'analyzers-common', 'queryparser'].map((part) => `org.apache.lucene:lucene-${part}:8.11.2`),
];

export const IGNITE3 = ['org.apache.ignite:ignite-runner:3.1.0', 'org.apache.ignite:ignite-client:3.1.0'];
export const IGNITE3_FLAGS = [
  '--add-opens=java.base/java.lang.reflect=ALL-UNNAMED',
  '--add-opens=java.base/sun.util.calendar=ALL-UNNAMED',
  '-XX:MaxDirectMemorySize=1g',
  '-Djava.net.preferIPv4Stack=true',
];

/** `cluster` takes the nodes' client ports, and gives the arguments of the node on each. All join the first. */
export const GRIDS = {
  hazelcast: {
    jars: HAZELCAST,
    server: 'HazelcastMember',
    workload: 'HazelcastWorkload',
    cluster: async (ports) => (port) => [port, ports[0]],
  },
  ignite: {
    jars: IGNITE,
    server: 'IgniteServer',
    workload: 'IgniteWorkload',
    async cluster(ports) {
      const inner = new Map();
      for (const port of ports) inner.set(port, [await freePort(), await freePort()]);
      return (port) => [port, ...inner.get(port), inner.get(ports[0])[0]];
    },
  },
};
