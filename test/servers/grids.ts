/** The jars of the two grids. */

export const HAZELCAST = ['com.hazelcast:hazelcast:5.7.0', 'com.hazelcast:hazelcast-sql:5.7.0'];

export const IGNITE = [
  'org.apache.ignite:ignite-core:2.17.0',
  'org.apache.ignite:ignite-indexing:2.17.0',
  'com.h2database:h2:1.4.197',
  'javax.cache:cache-api:1.0.0',
  'org.jetbrains:annotations:16.0.3',
  ...['core', 'analyzers-common', 'queryparser'].map((part) => `org.apache.lucene:lucene-${part}:8.11.2`),
];
