import { int64 } from '../engine/cursor.ts';
import { type Frame, otherRole, type Role } from '../engine/frame.ts';
import type { Message } from '../engine/message.ts';
import type { Confidence, Conversation, OpenRequests, RequestInfo } from '../engine/protocol.ts';
import type { Backups, Client } from '../hazelcast/backups.ts';
import { BACKUP_ACK, type Context } from './decode.ts';
import { FLAG, TYPE } from './fields.ts';
import { CLASS_END, CLASS_OFFSET, classAt, isLittleEndianAt, measure, recognize } from './framing.ts';
import type { BackupMemo } from './operation.ts';

const NOTHING: Context = {};
const ANSWERS = { lookup: { answers: 'lookup' }, lock: { answers: 'lock' } } as const;
const MAY_DECLINE: ReadonlyMap<string | undefined, Context> = new Map([
  ['Queue.OfferOperation', { answers: 'offer' }],
  ['Map.ReplaceIfSameOperation', { answers: 'conditional' }],
  ['Map.RemoveIfSameOperation', { answers: 'conditional' }],
  ['Map.TryPutOperation', { answers: 'conditional' }],
  ['Map.TryRemoveOperation', { answers: 'conditional' }],
  ['Map.PutIfAbsentOperation', { answers: 'put-if-absent' }],
  ['Map.PutIfAbsentWithExpiryOperation', { answers: 'put-if-absent' }],
]);

export class MemberConversation implements Conversation<Context> {
  /** Who sent the message that is being read. */
  private from: Role = 'client';

  /** A member goes by its address, once it has named that. */
  constructor(
    private readonly requests: OpenRequests,
    private readonly members: Readonly<Record<Role, Client>>,
    private readonly backups: Backups,
  ) {}

  recognize(_from: Role, bytes: Buffer, start: number, end: number): Confidence {
    return recognize(bytes, start, end);
  }

  measure(_from: Role, bytes: Buffer, start: number, end: number): number {
    return measure(bytes, start, end);
  }

  recall({ from, bytes, start, end }: Frame): Context {
    this.from = from;
    const isResponse =
      ((bytes[start + 2] as number) & (TYPE.mask | FLAG.response)) === (TYPE.operation | FLAG.response);
    if (end - start < CLASS_END + 8 || bytes[start + 1] !== 0 || !isResponse) return NOTHING;
    const callId = int64(bytes, start + CLASS_END, isLittleEndianAt(bytes, start + CLASS_OFFSET));
    if (classAt(bytes, start) === BACKUP_ACK) {
      const acknowledged = this.backups.writeOf(this.members[otherRole(from)], callId);
      return acknowledged ? { acknowledged } : NOTHING;
    }
    const { traits, op } = this.requests.find(callId, from) ?? {};
    return traits?.lookup
      ? ANSWERS.lookup
      : traits?.lock === 'acquire'
        ? ANSWERS.lock
        : (MAY_DECLINE.get(op) ?? NOTHING);
  }

  learn({ kind, id, partition, traits, facts, protocolState }: Message, request: RequestInfo | undefined): void {
    const { backups, members, from } = this;
    if (facts?.sender) members[from].uuid = facts.sender;
    if (facts?.acknowledges && id !== undefined) backups.acknowledged(members[otherRole(from)], id);
    if (!request) return;
    const { caller } = (protocolState as BackupMemo | undefined) ?? {};
    if (kind === 'response') backups.answered(request, facts?.promisesAcks ?? 0);
    else if (caller !== undefined) {
      // The owner of a key sends no operation for its own write, so the backup stands for that.
      backups.requested({ host: caller.replace(/^\[|\]?:\d+$/g, ''), uuid: caller }, request);
      backups.answered(request, 1);
    } else if (kind === 'request' && partition !== undefined && !traits.lookup && !traits.oneWay)
      backups.requested(members[from], request);
  }
}
