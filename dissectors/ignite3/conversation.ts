import type { BoundedMap } from '../engine/bounded-map.ts';
import type { Frame, Role } from '../engine/frame.ts';
import type { Message, Resource } from '../engine/message.ts';
import { Confidence, type Conversation, type OpenRequests } from '../engine/protocol.ts';
import { FLAG } from './fields.ts';
import { hasMagic, integerAt, integerSize, measure } from './framing.ts';
import type { Recognizer } from './recognize.ts';
import type { Context, Memo } from './scope.ts';

const NOTHING: Context = {};
const [CURSOR_NEXT_PAGE, CURSOR_CLOSE] = [51, 52];

export class Ignite3Conversation implements Conversation<Context> {
  /** The handshake has no answer yet. If its length was too small, the rest of it comes next. */
  private isInLogin = false;

  constructor(
    private readonly recognizer: Recognizer,
    private readonly requests: OpenRequests,
    /** The cursors, and the requests that await a notification, of all connections. Ours begin with `prefix`. */
    private readonly resources: BoundedMap<string, Context>,
    private readonly prefix: string,
  ) {}

  recognize(from: Role, bytes: Buffer, start: number, end: number): Confidence {
    return this.recognizer.recognize(from, bytes, start, end, this.requests);
  }

  measure(_from: Role, bytes: Buffer, start: number, end: number): number {
    return measure(bytes, start, end);
  }

  recall(frame: Frame): Context {
    const { from, bytes, start, end } = frame;
    if (end - start < 6) return NOTHING;
    if (hasMagic(bytes, start))
      return from === 'server' ? { knownSecrets: this.requests.find('')?.secretTexts } : NOTHING;
    return from === 'client' ? this.recallForRequest(frame) : this.recallForReply(frame);
  }

  private recallForRequest({ from, bytes, start, end }: Frame): Context {
    if (this.isInLogin && this.recognize(from, bytes, start, end) < Confidence.likely) return { isRestOfLogin: true };
    const code = Number(integerAt(bytes, start + 4, end));
    if (code !== CURSOR_NEXT_PAGE && code !== CURSOR_CLOSE) return NOTHING;
    const idAt = start + 4 + integerSize(bytes, start + 4);
    return this.resource('cursor', integerAt(bytes, idAt + integerSize(bytes, idAt), end));
  }

  private recallForReply({ bytes, start, end }: Frame): Context {
    const id = integerAt(bytes, start + 4, end);
    const flags = bytes[start + 4 + integerSize(bytes, start + 4)] as number;
    if (flags & FLAG.notification) return this.resource('subscription', id);
    const request = id === undefined ? undefined : this.requests.find(`${id}`);
    const memo = (request?.protocolState as Memo | undefined) ?? NOTHING;
    return request?.secretTexts ? { ...memo, knownSecrets: request.secretTexts } : memo;
  }

  private resource(type: Resource['type'], id: number | bigint | undefined): Context {
    return (id !== undefined && this.resources.get(`${this.prefix}${type} ${id}`)) || NOTHING;
  }

  learn({ kind, code, sensitive, traits, facts, protocolState }: Message): void {
    this.isInLogin = kind === 'request' && sensitive && (this.isInLogin || traits.session === 'login');
    if (facts === undefined) return;
    const { opens, closes } = facts;
    const { sql, columns } = (protocolState as Memo | undefined) ?? {};
    if (closes) this.resources.delete(`${this.prefix}${closes.type} ${closes.id}`);
    if (opens && opens.type !== 'transaction')
      this.resources.set(
        `${this.prefix}${opens.type} ${opens.id}`,
        opens.type === 'cursor' ? { sql, columns } : { answers: code },
      );
  }
}
