import type { BoundedMap } from '../engine/bounded-map.ts';
import { int32LE, int64 } from '../engine/cursor.ts';
import type { Frame, Role } from '../engine/frame.ts';
import type { Message } from '../engine/message.ts';
import { Confidence, type Conversation, NOT_A_MESSAGE, type OpenRequests } from '../engine/protocol.ts';
import type { Context } from './decode.ts';
import { CONTINUES_RESOURCE, OPERATIONS } from './operations/index.ts';
import {
  HEADER_SIZE,
  isDamagedHandshake,
  isHandshakeReply,
  isHandshakeRequest,
  openHandshake,
  type Recognizer,
  TELLING_SIZE,
} from './recognize.ts';
import type { Memo, Query } from './scope.ts';
import type { Session } from './session.ts';

/** Up to this length a frame with a strange header is taken for a malformed message, which costs little if it is none. */
const LONGEST_STRANGE_FRAME = 4096;
const NO_REQUEST = -1;

export interface Assumptions {
  readonly session: Session;
  /** The code that a reply answers if its request is missing. */
  readonly replyTo: number | undefined;
}

export class IgniteConversation implements Conversation<Context> {
  private session: Session;
  /** The shared contexts of the present session, by the code that a reply answers. */
  private contexts: Map<number, Context> | undefined;
  private heardClient = false;
  private heardServer = false;
  /** The handshake has no answer yet. If its length was too small, the rest of it comes next. */
  private isInLogin = false;

  constructor(
    private readonly recognizer: Recognizer,
    private readonly assumed: Assumptions,
    private readonly requests: OpenRequests,
    private readonly fromStart: boolean,
    /** Shared by all connections. The server numbers resources per connection, so the keys are `prefix` and the id. */
    private readonly resources: BoundedMap<string, Query>,
    private readonly prefix: string,
  ) {
    this.session = assumed.session;
  }

  recognize(from: Role, bytes: Buffer, start: number, end: number): Confidence {
    return this.recognizer.recognize(from, bytes, start, end, this.requests, this.fromStart);
  }

  measure(from: Role, bytes: Buffer, start: number, end: number): number {
    if (end - start < 4) return 4;
    const length = int32LE(bytes, start);
    if (length < 1) return NOT_A_MESSAGE;
    if (length <= LONGEST_STRANGE_FRAME) return 4 + length;
    if (end - start < TELLING_SIZE) return TELLING_SIZE;
    const idIsPlausible = int32LE(bytes, start + (from === 'client' ? 10 : 8)) === 0;
    return idIsPlausible || this.recognize(from, bytes, start, end) !== Confidence.no ? 4 + length : NOT_A_MESSAGE;
  }

  recall({ from, bytes, start, end }: Frame): Context {
    const { session } = this;
    if (from === 'client') {
      const code = end - start >= HEADER_SIZE ? int32LE(bytes, start + 2) >> 16 : undefined;
      const opens = this.fromStart && !this.heardClient && !this.heardServer && code === undefined;
      if (opens || isHandshakeRequest(bytes, start) || isDamagedHandshake(bytes, start, end))
        return { session, handshake: true };
      if (this.isInLogin && !OPERATIONS.has(code ?? -1)) return { session, isRestOfLogin: true };
      const continues = code !== undefined && CONTINUES_RESOURCE.has(code) && end - start >= HEADER_SIZE + 8;
      const query = continues ? this.resources.get(this.prefix + int64(bytes, start + HEADER_SIZE, true)) : undefined;
      return query ? { session, query } : this.sharedContext(NO_REQUEST);
    }
    const request = end - start >= 12 ? this.requests.find(int64(bytes, start + 4, true)) : undefined;
    if (!request && (openHandshake(this.requests) || (!this.heardServer && isHandshakeReply(bytes, start))))
      return { session, handshake: true, knownSecrets: openHandshake(this.requests)?.secretTexts };
    const query = (request?.protocolState as Memo | undefined)?.query;
    return query || request?.secretTexts
      ? { session, query, answers: request?.code, knownSecrets: request?.secretTexts }
      : this.sharedContext(request?.code ?? this.assumed.replyTo ?? NO_REQUEST);
  }

  learn({ kind, protocolState, facts, sensitive, traits }: Message): void {
    this.isInLogin = kind === 'request' && sensitive && (this.isInLogin || traits.session === 'login');
    if (kind === 'request') this.heardClient = true;
    else this.heardServer = true;
    if (!protocolState && !facts) return;
    const { session, query } = (protocolState as Memo | undefined) ?? {};
    if (session) {
      this.session = session;
      this.contexts = undefined;
    }
    if (facts?.closes?.type === 'cursor') this.resources.delete(this.prefix + facts.closes.id);
    else if (kind === 'response' && query?.resourceId !== undefined && (facts?.opens || query.sql === undefined)) {
      this.resources.set(this.prefix + query.resourceId, query);
    }
  }

  private sharedContext(answers: number): Context {
    this.contexts ??= new Map();
    let context = this.contexts.get(answers);
    if (!context) {
      context = { session: this.session, answers: answers === NO_REQUEST ? undefined : answers };
      this.contexts.set(answers, context);
    }
    return context;
  }
}
