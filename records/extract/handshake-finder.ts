import type { TrafficRecord } from '../record.ts';

/** How many of its first messages a connection needs for its protocol to be detected. */
const FIRST_MESSAGES = { fromStart: 1, joinedLate: 8 } as const;
/** Logins are looked for among so many of a connection's messages. */
const HANDSHAKE_MESSAGES = 64;

/** Tells which messages of one connection all its others need. */
export class HandshakeFinder {
  /** The sides that have said which member they are. */
  private readonly introduced = new Set<string>();
  private messages = 0;

  /** Ask once of each message, in order. */
  includes({ connection, traits, message, from }: TrafficRecord): boolean {
    const count = ++this.messages;
    if (message.facts?.sender && !this.introduced.has(from)) {
      this.introduced.add(from);
      return true;
    }
    if (traits.session === 'login') return count <= HANDSHAKE_MESSAGES;
    return count <= (connection.fromStart ? FIRST_MESSAGES.fromStart : FIRST_MESSAGES.joinedLate);
  }
}
