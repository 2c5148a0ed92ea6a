/** Real clients with their default settings, behind one interface. A call gives `{ value }` or `{ error }`. */
import IgniteClient from 'apache-ignite-client';
import { Client } from 'hazelcast-client';
import { jsonLines, until } from '../support/cli.ts';
import { ready } from './servers.ts';

export async function javaClient(java, workload, port) {
  const running = java(workload, 'console', port);
  await ready(running);
  const outcomes = () =>
    jsonLines(running.stdout.slice(0, running.stdout.lastIndexOf('\n')).replace(/^(?!\{).*$/gm, ''));
  let calls = 0;
  async function call(...words) {
    const index = calls++;
    running.child.stdin.write(`${words.join(' ')}\n`);
    await until(
      () => outcomes().length > index,
      () => running.stderr,
    );
    const { op: _, ...outcome } = outcomes()[index];
    return outcome;
  }
  return {
    get: (key) => call('get', key),
    put: (key, value) => call('put', key, value),
    close: () => running.stop('SIGKILL'),
  };
}

/** Strings are given as the Java client names them. */
const wrapped = (store, close) => {
  const outcomeOf = (promise) =>
    promise.then(
      (value) => ({ value: typeof value === 'string' ? `String ${value}` : (value ?? null) }),
      (error) => ({ error: `${error.constructor.name}: ${error.message}` }),
    );
  return {
    get: (key) => outcomeOf(store.get(key)),
    put: (key, value) => outcomeOf(store.put(key, value).then(() => null)),
    close,
  };
};

export const hazelcastNode = (port, serialization = {}) =>
  Client.newHazelcastClient({
    network: { clusterMembers: [`127.0.0.1:${port}`] },
    serialization,
    properties: { 'hazelcast.logging.level': 'OFF' },
  });

export const NODE_CLIENTS = {
  async hazelcast(port) {
    const client = await hazelcastNode(port);
    return wrapped(await client.getMap('orders'), () => client.shutdown());
  },
  async ignite(port) {
    const client = new IgniteClient();
    await client.connect(new IgniteClient.IgniteClientConfiguration(`127.0.0.1:${port}`));
    return wrapped(client.getCache('orders'), () => client.disconnect());
  },
};
