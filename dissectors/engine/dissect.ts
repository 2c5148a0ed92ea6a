import { COMMON, UNDECODED } from './common.ts';
import { DecodeError, FOOTPRINT } from './cursor.ts';
import type { Frame } from './frame.ts';
import { type Message, messageFrom } from './message.ts';
import type { Dissector } from './protocol.ts';
import { Reader } from './reader.ts';
import { mayBeRepaired, slipsIn } from './repair.ts';
import type { Settings } from './settings.ts';
import { plural } from './text.ts';
import { TreeNode } from './tree.ts';
import { fillHoles, TreeBuilder } from './tree-builder.ts';

export interface Dissection {
  readonly message: Message;
  readonly tree: TreeNode[];
}

/** A protocol as one capture uses it. */
export class Decoder {
  private readonly reader: Reader;

  constructor(
    readonly dissector: Dissector,
    readonly settings: Settings,
  ) {
    this.reader = new Reader(settings);
  }

  /** The cheap pass: the flat members alone. */
  summarize(frame: Frame, context: unknown): Message {
    return this.run(frame, context, undefined);
  }

  /** The full pass: every field with its bytes. */
  dissect(frame: Frame, context: unknown): Dissection {
    const builder = new TreeBuilder(this.settings.limits.treeNodes);
    const message = this.run(frame, context, builder);
    if (builder.covers(frame.end - frame.start)) return { message, tree: builder.roots };
    const { reader, settings } = this;
    const undecoded = (start: number, end: number): TreeNode => {
      const isTooLong = message.footprint + (end - start) * FOOTPRINT.byte > settings.limits.decodedBytes;
      const value = reader.maskedBytes(start, end, isTooLong ? () => plural(end - start, 'byte') : undefined);
      return new TreeNode(UNDECODED, start, end - start, value);
    };
    return { message, tree: fillHoles(builder.roots, 0, frame.end - frame.start, undecoded) };
  }

  private run(frame: Frame, context: unknown, builder: TreeBuilder | undefined): Message {
    const message = this.attempt(frame, context, builder);
    if (message.diagnostics === undefined) return message;
    if (mayBeRepaired(frame, message))
      message.diagnostics.unshift(...slipsIn(frame, this.settings, (r) => this.dissector.decode(r, context)));
    if (!message.sensitive || this.settings.showSecrets || !isBrokenLogin(message)) return message;
    builder?.clear();
    this.reader.masksAllText = true;
    const masked = this.attempt(frame, context, builder);
    this.reader.masksAllText = false;
    return masked;
  }

  /** The one place where a failed decoding ends. What was read until then is kept. */
  private attempt(frame: Frame, context: unknown, builder: TreeBuilder | undefined): Message {
    const message = messageFrom(frame.from);
    const r = this.reader.begin(frame, message, builder);
    try {
      this.dissector.decode(r, context);
      r.leave(frame.start + frame.size);
    } catch (error) {
      if (error instanceof DecodeError) r.flag(error.problem, error.message, error.range.offset, error.range.size);
      else r.flag(COMMON.internalError, `gridtap failed here, please report it: ${error}`, r.offset, 0);
      if (r.isExhausted) builder?.shortenOpenGroups();
      r.closeGroups();
    }
    if (builder?.pruned) {
      r.flag(COMMON.limit, 'later values are not taken apart in the tree; raise it with --limit tree-nodes=N', 0, 0);
    }
    return message;
  }
}

/** A fault that has a fix is in one known field. After any other, the fields may lie elsewhere than they were read. */
function isBrokenLogin({ traits, diagnostics = [] }: Message): boolean {
  return (
    traits.session === 'login' &&
    diagnostics.some(({ category, severity, fix }) => category !== 'behaviour' && severity !== 'info' && !fix)
  );
}

/** A copy of a message's bytes with each secret overwritten by asterisks. */
export function maskedBytes({ bytes, start, end }: Frame, { secrets }: Message): Buffer {
  if (!secrets) return bytes.subarray(start, end);
  const copy = Buffer.from(bytes.subarray(start, end));
  for (const { offset, size } of secrets) copy.fill('*', offset, offset + size);
  return copy;
}
