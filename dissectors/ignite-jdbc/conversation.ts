import { BoundedMap } from '../engine/bounded-map.ts';
import { int32LE, int64 } from '../engine/cursor.ts';
import type { Frame, Role } from '../engine/frame.ts';
import type { Message } from '../engine/message.ts';
import {
  Confidence,
  type Conversation,
  NOT_A_MESSAGE,
  type OpenRequests,
  type RequestInfo,
} from '../engine/protocol.ts';
import { isDriverHandshake } from '../ignite/recognize.ts';
import { HEADER_SIZE, hasHeader, isHandshakeReply, JDBC_CLIENT, type Recognizer } from './recognize.ts';
import { CANCEL, CONTINUES_CURSOR, ORDERED_BATCH, REQUESTS } from './requests.ts';
import { RESULT } from './results.ts';
import type { Runs } from './runs.ts';
import type { Agreement, Context, StateChange } from './scope.ts';

/** Up to this length a frame with a strange header is taken for a malformed message, which costs little if it is none. */
const LONGEST_STRANGE_FRAME = 4096;
/** A driver waits for each reply, but for those of a stream, of which it allows ten to be open. */
const MOST_OPEN = 256;
/** Twice what a server allows a connection by default. */
const MOST_CURSORS = 256;
/** From a reply's end back to the order of its batch, without and with a topology version. */
const ORDER_FROM_END = [10, 22];

export class JdbcConversation implements Conversation<Context> {
  private agreement: Agreement | undefined;
  private hasHeard = false;
  /** The handshake has no answer yet. If its length was too small, the rest of it comes next. */
  private isInLogin = false;
  /** Replies have no id, so the order of the requests is kept here. */
  private open: RequestInfo[] = [];
  /** The latest cursors, by the id of the request that opened them. */
  private readonly opened = new BoundedMap<string, string>(MOST_CURSORS);

  constructor(
    private readonly recognizer: Recognizer,
    private readonly requests: OpenRequests,
    private readonly fromStart: boolean,
    private readonly runs: Runs,
    private readonly connection: number,
  ) {}

  recognize(from: Role, bytes: Buffer, start: number, end: number): Confidence {
    const awaitsHandshake = from === 'client' ? this.fromStart : this.isInLogin || (this.fromStart && !this.hasHeard);
    return this.recognizer.recognize(from, bytes, start, end, awaitsHandshake);
  }

  measure(from: Role, bytes: Buffer, start: number, end: number): number {
    if (end - start < 4) return 4;
    const length = int32LE(bytes, start);
    if (length < 1) return NOT_A_MESSAGE;
    if (length <= LONGEST_STRANGE_FRAME || (this.agreement?.minor ?? 8) < 8) return 4 + length;
    if (end - start < HEADER_SIZE) return HEADER_SIZE;
    return hasHeader(from, bytes, start) || !this.hasHeard || this.isInLogin ? 4 + length : NOT_A_MESSAGE;
  }

  recall(frame: Frame): Context {
    const { from, bytes, start, end } = frame;
    const { connection, agreement } = this;
    if (from === 'client') {
      const opens = this.fromStart && !this.hasHeard;
      if (opens || isDriverHandshake(bytes.subarray(start, end), JDBC_CLIENT)) return { connection, handshake: true };
      if (this.isInLogin && this.recognize(from, bytes, start, end) < Confidence.likely)
        return { connection, isRestOfLogin: true };
      const type = bytes[start + 4] as number;
      const idAt = start + ((agreement?.minor ?? 8) < 8 ? HEADER_SIZE - 8 : HEADER_SIZE);
      if (end < idAt + 8 || (type !== CANCEL && !CONTINUES_CURSOR.includes(type))) return { connection, agreement };
      const id = int64(bytes, idAt, true);
      return type === CANCEL
        ? { connection, agreement, cursor: this.opened.get(id) }
        : { connection, agreement, run: this.runs.of(this.cursor(id)) };
    }
    const request = this.requestOf(frame);
    const knownSecrets = request?.secretTexts;
    if (request ? request.traits.session === 'login' : end - start >= HEADER_SIZE && isHandshakeReply(bytes, start))
      return { connection, agreement, handshake: true, knownSecrets };
    // By name, since spreading objects of many shapes is slow.
    const { run, cursor, typeId, order, txId, autoCommit } = (request?.protocolState as StateChange | undefined) ?? {};
    return {
      run,
      cursor,
      typeId,
      order,
      txId,
      autoCommit,
      connection,
      agreement,
      knownSecrets,
      id: request?.id,
      answers: request?.code,
    };
  }

  learn(message: Message, request: RequestInfo | undefined): void {
    const { kind, sensitive, traits, facts } = message;
    const { agreement, cursors = [], finished } = (message.protocolState as StateChange | undefined) ?? {};
    this.hasHeard = true;
    this.isInLogin = kind === 'request' && sensitive && (this.isInLogin || traits.session === 'login');
    this.agreement = agreement ?? this.agreement;
    if (kind === 'request' && request && !traits.oneWay && this.open.push(request) > MOST_OPEN) this.open.shift();
    else if (kind === 'response') this.open = this.open.filter((it) => it !== request && !isPassedOver(it, request));
    for (const [id, run] of cursors) this.runs.begin(this.cursor(id), run);
    const closed = facts?.closes?.type === 'cursor' ? facts.closes.id : undefined;
    if (facts?.opens?.type === 'cursor' && request?.id !== undefined) this.opened.set(request.id, facts.opens.id);
    if (kind === 'request' && closed !== undefined) this.runs.close(this.cursor(closed));
    else if (finished !== undefined) this.runs.finish(this.cursor(finished));
  }

  private cursor(id: string): string {
    return `${this.connection} ${id}`;
  }

  /** The oldest open request that such a result may answer, or for a streamed batch the one with its number. */
  private requestOf({ bytes, start, end, size }: Frame): RequestInfo | undefined {
    const open = this.open.filter(({ id = '' }) => this.requests.find(id));
    const isResult = end - start >= 10 && int32LE(bytes, start + 4) === 0;
    if (!isResult || open[0]?.traits.session) return open[0];
    const type = bytes[start + 8] === 1 ? (bytes[start + 9] as number) : undefined;
    const fitting = open.filter(({ code = 0 }) => {
      const results = REQUESTS.get(code)?.results;
      return !results || (type === undefined ? results.length === 0 : results.includes(type));
    });
    if (type !== RESULT.orderedBatch || end - start < size) return fitting[0];
    const orders = ORDER_FROM_END.flatMap((back) => (size >= back ? [int64(bytes, end - back, true)] : []));
    const orderOf = ({ protocolState }: RequestInfo): string | undefined =>
      (protocolState as StateChange | undefined)?.order;
    return orders.map((order) => fitting.find((it) => orderOf(it) === order)).find(Boolean);
  }
}

/** A later request has been answered, so this one's reply is lost. Only streamed batches overtake each other. */
function isPassedOver(earlier: RequestInfo, answered: RequestInfo | undefined): boolean {
  return answered !== undefined && earlier.n < answered.n && earlier.code !== ORDERED_BATCH;
}
