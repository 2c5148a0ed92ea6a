import { connectionState } from './support/connection-state.ts';
import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';
import { quoted } from './support/words.ts';

export function refusedLogin(): Rule {
  const refused = new Evidence();
  const loginOf = connectionState(() => ({ wasRefused: false }));
  /** Connections whose last login was refused. */
  let lockedOut = 0;
  return {
    code: 'refused-login',
    response({ n, traits, message }, connection) {
      if (traits.session !== 'login') return;
      const isRefused = message.status === 'error';
      if (isRefused) refused.add(n, connection.info.conn, () => quoted(message.error ?? ''));
      lockedOut += Number(isRefused) - Number(loginOf(connection).wasRefused);
      loginOf(connection).wasRefused = isRefused;
    },
    conclude: () =>
      refused.conclude(
        lockedOut > 0 ? 'error' : 'warning',
        `The server refused ${refused.counted('login')}${lockedOut > 0 ? '' : ' before it accepted one on the same connection'}: ${refused.first}`,
        "Check the client's credentials, cluster name and protocol version against the server's.",
      ),
  };
}
