import { COMMON, UNDECODED } from './common.ts';
import { DecodeError } from './cursor.ts';
import { Message } from './message.ts';
import type { Dissector, Frame } from './protocol.ts';
import { Reader } from './reader.ts';
import type { Settings } from './settings.ts';
import { TreeNode } from './tree.ts';
import { fillHoles, TreeBuilder } from './tree-builder.ts';
import { MASK, opaqueBytes } from './value.ts';

export interface Dissection {
  readonly message: Message;
  readonly tree: TreeNode[];
}

/** A protocol as one capture uses it. */
export class Decoder {
  private readonly reader: Reader;

  constructor(
    readonly protocol: string,
    readonly dissector: Dissector,
    private readonly settings: Settings,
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
    const undecoded = (start: number, end: number): TreeNode => {
      if (!message.sensitive || this.settings.showSecrets) {
        return new TreeNode(
          UNDECODED,
          start,
          end - start,
          opaqueBytes(frame.bytes, frame.start + start, frame.start + end),
        );
      }
      message.secrets = [...(message.secrets ?? []), { offset: start, size: end - start }];
      return new TreeNode(UNDECODED, start, end - start, MASK);
    };
    return { message, tree: fillHoles(builder.roots, 0, frame.end - frame.start, undecoded) };
  }

  /** The one place where a failed decoding ends. What was read until then is kept. */
  private run(frame: Frame, context: unknown, builder: TreeBuilder | undefined): Message {
    const message = new Message(frame.from === 'client' ? 'request' : 'response');
    const r = this.reader.begin(frame, message, builder);
    try {
      this.dissector.decode(r, context);
      r.leave(frame.start + frame.size);
    } catch (error) {
      if (error instanceof DecodeError) r.flag(error.problem, error.message, error.range.offset, error.range.size);
      else r.flag(COMMON.internalError, `gridtap failed here, please report it: ${error}`, r.offset, 0);
      r.closeGroups();
    }
    if (builder?.pruned) {
      r.flag(COMMON.limit, 'later values are not taken apart in the tree; raise it with --limit tree-nodes=N', 0, 0);
    }
    return message;
  }
}

/** A copy of a message's bytes with each secret overwritten by asterisks. */
export function maskedBytes({ bytes, start, end }: Frame, { secrets }: Message): Buffer {
  if (!secrets) return bytes.subarray(start, end);
  const copy = Buffer.from(bytes.subarray(start, end));
  for (const { offset, size } of secrets) copy.fill('*', offset, offset + size);
  return copy;
}
