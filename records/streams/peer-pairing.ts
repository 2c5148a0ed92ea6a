import { otherRole, ROLES, type Role } from '../../dissectors/engine/frame.ts';
import type { Message } from '../../dissectors/engine/message.ts';
import type { OpenRequests } from '../../dissectors/engine/protocol.ts';
import { type ConnectionInfo, hostOf } from '../connection-info.ts';
import type { RequestStub } from '../record.ts';
import type { Pairing } from './pairing.ts';

/** The open requests of one end of a connection. */
export interface Caller {
  readonly info: ConnectionInfo;
  readonly role: Role;
  readonly pairing: Pairing;
}

/** Compares the addresses that the peers gave as their own, or else their hosts. */
function isSamePeer(a: ConnectionInfo, roleInA: Role, b: ConnectionInfo, roleInB: Role): boolean {
  const [first, second] = [a.peerNames?.[roleInA], b.peerNames?.[roleInB]];
  return first && second ? first === second : hostOf(a[roleInA] ?? '') === hostOf(b[roleInB] ?? '');
}

/** Pairs on a connection between peers. Both ends call, and an id is the caller's, whichever connection the reply takes. */
export class PeerPairing implements OpenRequests {
  readonly callers: Readonly<Record<Role, Caller>>;

  /** `everyone` is shared by all connections of the protocol. */
  constructor(
    private readonly info: ConnectionInfo,
    pairings: Readonly<Record<Role, Pairing>>,
    private readonly everyone: Set<Caller>,
  ) {
    const [client, server] = ROLES.map((role) => ({ info, role, pairing: pairings[role] })) as [Caller, Caller];
    this.callers = { client, server };
    everyone.add(client).add(server);
  }

  find(id: string, replier: Role = 'server'): RequestStub | undefined {
    return this.callerOf(id, replier)?.pairing.find(id);
  }

  answer(message: Message, replier: Role): RequestStub | undefined {
    return this.callerOf(message.id ?? '', replier)?.pairing.answer(message);
  }

  end(): void {
    for (const role of ROLES) this.everyone.delete(this.callers[role]);
  }

  private callerOf(id: string, replier: Role): Caller | undefined {
    const { info } = this;
    const own = this.callers[otherRole(replier)];
    if (own.pairing.find(id)) return own;
    for (const other of this.everyone) {
      const isSameWay = (): boolean =>
        isSamePeer(info, own.role, other.info, other.role) &&
        isSamePeer(info, replier, other.info, otherRole(other.role));
      if (other.info !== info && other.pairing.size > 0 && other.pairing.find(id) && isSameWay()) return other;
    }
    return undefined;
  }
}
