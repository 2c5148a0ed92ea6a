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
import { type Agreement, Context, StateChange } from './scope.ts';

/** Up to this length a frame with a strange header is taken for a malformed message, which costs little if it is none. */
const LONGEST_STRANGE_FRAME = 4096;
/** A driver waits for each reply, but for those of a stream, of which it allows ten to be open. */
const MOST_OPEN = 256;
/** Twice what a server allows a connection by default. */
const MOST_CURSORS = 256;
/** From a reply's end back to the order of its batch, without and with a topology version. */
const ORDER_FROM_END = [10, 22];
/** It stands where other requests have their type. */
const HANDSHAKE_CODE = 1;

export class JdbcConversation implements Conversation<Context> {
  private agreement: Agreement | undefined;
  private hasHeard = false;
  /** The handshake has no answer yet. If its length was too small, the rest of it comes next. */
  private isInLogin = false;
  /** Replies have no id, so the order of the requests is kept here. */
  private open: RequestInfo[] = [];
  /** The latest cursors, by the id of the request that opened them. */
  private readonly opened = new BoundedMap<string, string>(MOST_CURSORS);
  /** A cursor's messages follow each other, and a key that was used before is quicker to look up. */
  private latest = { id: '', key: '' };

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
    const context = new Context(this.connection, this.agreement);
    if (frame.from === 'client') this.recallForRequest(frame, context);
    else this.recallForReply(frame, context);
    return context;
  }

  private recallForRequest({ from, bytes, start, end }: Frame, context: Context): void {
    const type = bytes[start + 4] as number;
    const idAt = start + ((this.agreement?.minor ?? 8) < 8 ? HEADER_SIZE - 8 : HEADER_SIZE);
    const opens = this.fromStart && !this.hasHeard;
    if (opens || (type === HANDSHAKE_CODE && isDriverHandshake(bytes.subarray(start, end), JDBC_CLIENT))) {
      context.handshake = true;
      context.agreement = undefined;
    } else if (this.isInLogin && this.recognize(from, bytes, start, end) < Confidence.likely)
      context.isRestOfLogin = true;
    else if (end < idAt + 8) return;
    else if (type === CANCEL) context.cursor = this.opened.get(int64(bytes, idAt, true));
    else if (CONTINUES_CURSOR.includes(type)) context.run = this.runs.of(this.cursor(int64(bytes, idAt, true)));
  }

  private recallForReply(frame: Frame, context: Context): void {
    const { bytes, start, end } = frame;
    const request = this.requestOf(frame);
    context.knownSecrets = request?.secretTexts;
    context.handshake = request
      ? request.traits.session === 'login'
      : end - start >= HEADER_SIZE && isHandshakeReply(bytes, start);
    if (!request || context.handshake) return;
    context.id = request.id;
    context.answers = request.code;
    const asked = stateOf(request);
    context.run = asked.run;
    context.cursor = asked.cursor;
    context.typeId = asked.typeId;
    context.txId = asked.txId;
    context.autoCommit = asked.autoCommit;
  }

  learn(message: Message, request: RequestInfo | undefined): void {
    const { kind, sensitive, traits, facts } = message;
    const { agreement, cursors, finished } = stateOf(message);
    this.hasHeard = true;
    this.isInLogin = kind === 'request' && sensitive && (this.isInLogin || traits.session === 'login');
    this.agreement = agreement ?? this.agreement;
    if (kind === 'request' && request && !traits.oneWay && this.open.push(request) > MOST_OPEN) this.open.shift();
    else if (kind === 'response' && this.open[0] === request) this.open.shift();
    else if (kind === 'response') this.open = this.open.filter((it) => it !== request && !isPassedOver(it, request));
    if (cursors) for (const [id, run] of cursors) this.runs.begin(this.cursor(id), run, id === finished);
    const closed = facts?.closes?.type === 'cursor' ? facts.closes.id : undefined;
    if (facts?.opens?.type === 'cursor' && request?.id !== undefined) this.opened.set(request.id, facts.opens.id);
    if (kind === 'request' && closed !== undefined) this.runs.close(this.cursor(closed));
    else if (finished !== undefined && !cursors) this.runs.finish(this.cursor(finished));
  }

  private cursor(id: string): string {
    if (id !== this.latest.id) this.latest = { id, key: `${this.connection} ${id}` };
    return this.latest.key;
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
    return orders.map((order) => fitting.find((it) => stateOf(it).order === order)).find(Boolean);
  }
}

/** A message that failed before its length was read has none. */
function stateOf({ protocolState }: { readonly protocolState: unknown }): StateChange {
  return (protocolState as StateChange | undefined) ?? new StateChange();
}

/** A later request has been answered, so this one's reply is lost. Only streamed batches overtake each other. */
function isPassedOver(earlier: RequestInfo, answered: RequestInfo | undefined): boolean {
  return answered !== undefined && earlier.n < answered.n && earlier.code !== ORDERED_BATCH;
}
