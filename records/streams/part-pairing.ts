import type { Message } from '../../dissectors/engine/message.ts';
import type { RequestStub } from '../record.ts';
import { Pairing } from './pairing.ts';

/** Pairing where a request stays open until the last of several replies. */
export class PartPairing extends Pairing {
  /** Codes are not compared: each part has its own, and all must find the same request. */
  override answer({ id = '', facts }: Pick<Message, 'id'> & Partial<Message>): RequestStub | undefined {
    return facts?.isPartial ? this.find(id) : super.answer({ id, token: undefined, code: undefined });
  }
}
