import type { ConnectionLog } from '../../connection-log.ts';

/** What a rule keeps for each connection. It is made on first use, and goes with the connection. */
export function connectionState<State>(
  make: (connection: ConnectionLog) => State,
): (connection: ConnectionLog) => State {
  const states = new WeakMap<ConnectionLog, State>();
  let latest: ConnectionLog | undefined;
  let latestState: State;
  return (connection) => {
    if (connection === latest) return latestState;
    latest = connection;
    const known = states.get(connection);
    latestState = known ?? make(connection);
    if (!known) states.set(connection, latestState);
    return latestState;
  };
}
