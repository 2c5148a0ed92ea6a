import type { Message, Range } from './message.ts';
import type { TreeNode } from './tree.ts';

/** A decoded message with its own bytes, secrets and all. */
export interface Original<Context = unknown> {
  readonly message: Message;
  readonly bytes: Buffer;
  readonly tree: readonly TreeNode[];
  readonly context: Context;
}

/** Where a message tells a client how to reach one server. */
export interface Advertisement extends Range {
  readonly hosts: readonly string[];
  readonly port: number;
}

/** Sees one connection's requests in order, and gives a reason if one must not be answered with an error. */
export type ErrorGuard = (request: Message) => string | undefined;

/** What the tap writes to clients in a server's name: error replies, and rewritten server addresses. */
export interface TapReplies<Context = unknown> {
  /** The protocol's own error for a request. It has `text` where there is room for one. */
  errorReply(request: Original<Context>, text: string): Buffer;
  errorGuard?(): ErrorGuard;
  readonly redirection?: Redirection;
}

export interface Redirection {
  /** A quick test that needs no field tree. */
  mayAdvertise(message: Message): boolean;
  /** In the order of their bytes. */
  advertisements(tree: readonly TreeNode[]): Advertisement[];
  /** The bytes that replace an advertisement. */
  address(host: string, port: number): Buffer;
  /** Corrects a message's length after its addresses were replaced. */
  resize?(bytes: Buffer): void;
}
