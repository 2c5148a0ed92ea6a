import type { BoundedMap } from '../engine/bounded-map.ts';
import { int32LE, int64 } from '../engine/cursor.ts';
import type { Frame, Role } from '../engine/frame.ts';
import type { Message } from '../engine/message.ts';
import { Confidence, type Conversation, type OpenRequests, type RequestInfo } from '../engine/protocol.ts';
import type { Backups, Client } from './backups.ts';
import type { Context } from './decode.ts';
import { FLAG, FRAME_HEADER_SIZE, UNFRAGMENTED } from './fields.ts';
import { Fragments } from './fragments.ts';
import { FRAGMENT_START_SIZE, FrameWalker, flagsAt, IDENTIFYING_SIZE, recognize } from './framing.ts';
import type { Memo } from './meanings.ts';
import { ERROR_TYPE } from './table/table.ts';

const TYPE = { backupEvent: 0x000f02, sqlClose: 0x210300, sqlFetch: 0x210500, sqlFetchResponse: 0x210501 } as const;
const BACKUP_SOURCE_OFFSET = 22;
/** In an Sql.Fetch, behind the first frame and the headers of two more: the four longs of the query's id. */
const FETCH_QUERY_OFFSET = 38;
const FETCH_SIZE = FETCH_QUERY_OFFSET + 32;
const NOTHING: Context = {};
const REST_OF_LOGIN: Context = { isRestOfLogin: true };

const queryIdAt = (bytes: Buffer, at: number): string =>
  [0, 8, 16, 24].map((part) => int64(bytes, at + part, true)).join();

export class HazelcastConversation implements Conversation<Context> {
  private readonly walkers = { client: new FrameWalker(), server: new FrameWalker() };
  private fragments: Fragments | undefined;
  /** Some request here needs its reply read in a special way, so replies are worth looking up. */
  private hasOddRequests = false;
  /** The latest message was a broken one with a secret, such as a login. */
  private isInLogin = false;
  private ofRequests = NOTHING;

  constructor(
    private readonly requests: OpenRequests,
    private readonly client: Client,
    private readonly backups: Backups,
    /** By the query's id, which is unique in the cluster. */
    private readonly queries: BoundedMap<string, Context>,
    private readonly largestMessage: number,
  ) {}

  recognize(from: Role, bytes: Buffer, start: number, end: number): Confidence {
    return recognize(from, bytes, start, end, this.requests);
  }

  measure(from: Role, bytes: Buffer, start: number, end: number, earlier?: number): number {
    return (from === 'client' ? this.walkers.client : this.walkers.server).measure(bytes, start, end, earlier);
  }

  assemble(frame: Frame): Frame | undefined {
    const { bytes, start, end } = frame;
    if (end - start < FRAME_HEADER_SIZE || (flagsAt(bytes, start) & UNFRAGMENTED) === UNFRAGMENTED) return frame;
    if (int32LE(bytes, start) !== FRAGMENT_START_SIZE) return frame;
    this.fragments ??= new Fragments(this.largestMessage);
    return this.fragments.add(frame);
  }

  abandoned(ended: boolean): Frame[] {
    return this.fragments?.abandoned(ended) ?? [];
  }

  recall({ from, bytes, start, end }: Frame): Context {
    if (from === 'client') {
      if (this.isInLogin && this.recognize(from, bytes, start, end) !== Confidence.sure) return REST_OF_LOGIN;
      const isFetch = end - start >= FETCH_SIZE && int32LE(bytes, start + 6) === TYPE.sqlFetch;
      return (isFetch && this.queries.get(queryIdAt(bytes, start + FETCH_QUERY_OFFSET))) || this.ofRequests;
    }
    const at = int32LE(bytes, start) === FRAGMENT_START_SIZE ? start + FRAGMENT_START_SIZE : start;
    if (end - at < IDENTIFYING_SIZE) return NOTHING;
    const type = int32LE(bytes, at + 6);
    if (type === TYPE.backupEvent && end - at >= BACKUP_SOURCE_OFFSET + 8) {
      const acknowledged = this.backups.writeOf(this.client, int64(bytes, at + BACKUP_SOURCE_OFFSET, true));
      return acknowledged ? { acknowledged } : NOTHING;
    }
    if (type !== TYPE.sqlFetchResponse && !this.hasOddRequests) return NOTHING;

    const request = this.requests.find(int64(bytes, at + 10, true));
    if (request?.dialect && flagsAt(bytes, at) & FLAG.final) return { notesType: request.code };
    const { queryId, replyAs } = (request?.protocolState as Memo | undefined) ?? {};
    if (replyAs !== undefined && type !== ERROR_TYPE) return { replyAs };
    if (request?.secretTexts) return { knownSecrets: request.secretTexts };
    return (queryId !== undefined && this.queries.get(queryId)) || NOTHING;
  }

  learn(message: Message, request: RequestInfo | undefined): void {
    const memo = message.protocolState as Memo | undefined;
    this.isInLogin = message.kind === 'request' && message.sensitive && message.diagnostics !== undefined;
    if (message.kind === 'request') {
      if (message.dialect || memo?.replyAs || (message.secretTexts && !message.traits.session))
        this.hasOddRequests = true;
      if (message.facts?.clientId) this.client.uuid = message.facts.clientId;
    }
    if (memo?.partitionCount) this.ofRequests = { partitionCount: memo.partitionCount };
    this.followBackups(message, request, memo);
    const queryId = (request?.protocolState as Memo | undefined)?.queryId;
    if (queryId !== undefined) this.followQuery(message, queryId, request?.statement, memo);
  }

  private followBackups(
    { kind, partition, facts }: Message,
    request: RequestInfo | undefined,
    memo: Memo | undefined,
  ): void {
    if (memo?.backupOf !== undefined) this.backups.acknowledged(this.client, memo.backupOf);
    else if (request === undefined || request.traits.lookup) return;
    else if (kind === 'response') this.backups.answered(request, facts?.promisesAcks ?? 0);
    else if (kind === 'request' && partition !== undefined) this.backups.requested(this.client, request);
  }

  private followQuery(message: Message, id: string, statement: string | undefined, memo: Memo | undefined): void {
    if (message.code === TYPE.sqlClose || message.status === 'error' || memo?.lastPage) {
      this.queries.delete(id);
      message.note({ closes: { type: 'cursor', id } });
    } else if (memo?.columns) {
      this.queries.set(id, { columns: memo.columns, isStream: memo.isStream, statement });
      message.note({ opens: { type: 'cursor', id } });
    }
  }
}
