import type { Field } from '../engine/catalogue.ts';
import type { TapReplies } from '../engine/tap-replies.ts';
import { walk } from '../engine/tree.ts';
import { asText } from '../engine/value.ts';
import { META, PAYLOAD } from './fields.ts';
import { message, metadata, payload, requestId } from './write.ts';

const INTERNAL = 255;

export const tapReplies: TapReplies = {
  /** As a proxy's own errors, it repeats the request's id, namespace and key, and has nothing else. */
  errorReply({ message: { id, code = 0 }, bytes, tree }): Buffer {
    const nodes = [...walk(tree)];
    const bytesOf = (wanted: Field): Buffer => {
      const { offset = 0, size = 0 } = nodes.find(({ field }) => field === wanted) ?? {};
      return bytes.subarray(offset, offset + size);
    };
    const uuid = nodes.find(({ field }) => field === META.requestId)?.value;
    const ids = uuid === undefined ? [] : [requestId(asText(uuid))];
    const components = [metadata(...ids), payload(bytesOf(PAYLOAD.namespace), bytesOf(PAYLOAD.key))];
    return message(Number(id), code, components, INTERNAL);
  },
};
