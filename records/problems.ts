import type { Gap } from '../capture/stream.ts';
import { commonCatalogue } from '../dissectors/engine/common.ts';
import { type Diagnostic, diagnose } from '../dissectors/engine/message.ts';
import { plural } from '../dissectors/engine/text.ts';

/** Their texts have only sizes, times and addresses. */
// biome-ignore format: a list of words
const FREE_TEXTS = ['gap', 'leftOut', 'snapLength', 'connectRefused', 'connectUnanswered', 'slowConnect', 'unacknowledged', 'clockStep', 'goesAroundTap', 'notRelayed'] as const;

/** What can be said of streams and conversations, in any protocol. */
// biome-ignore format: a table
export const STREAM = commonCatalogue.problems({
  gap: ['warning', 'not-captured', 'Bytes of the stream are missing from the capture'],
  leftOut: ['info', 'not-captured', 'The file is an extract, which leaves out bytes of the stream'],
  snapLength: ['warning', 'not-captured', "The capture's snap length cut a packet short"],
  skipped: ['info', 'not-captured', 'The rest of a message whose beginning is missing was skipped'],
  badFraming: ['error', 'malformed', 'Bytes that form no message were skipped'],
  unfinished: ['warning', 'malformed', 'The sender closed the connection in the middle of a message'],
  unfinishedFragments: ['warning', 'not-captured', 'A fragmented message was never completed'],
  boundaryInferred: ['info', 'not-captured', 'Where this message begins was inferred from its content'],
  requestNotSeen: ['info', 'not-captured', 'The request behind a reply or an event is not in the capture'],
  unanswered: ['warning', 'behaviour', 'A request got no reply'],
  reusedId: ['warning', 'behaviour', 'A request has the id of another that is still open'],
  ambiguousReply: ['warning', 'behaviour', 'A reply may belong to any of several requests that had its id'],
  replyNotSeen: ['info', 'not-captured', "A request's reply, if there was one, is not in the capture"],
  otherProtocol: ['info', 'not-understood', 'A connection speaks a protocol that gridtap only names'],
  wrongProtocol: ['warning', 'behaviour', 'The server speaks another protocol than its client'],
  tlsUndecrypted: ['warning', 'not-understood', 'A TLS connection cannot be decrypted'],
  translated: ['info', 'behaviour', 'A connection is captured with several addresses, and counted once'],
  connectRefused: ['warning', 'behaviour', 'A connection attempt was refused'],
  connectUnanswered: ['warning', 'behaviour', 'A connection attempt got no answer'],
  slowConnect: ['warning', 'behaviour', 'A connection took half a second or more to open'],
  resetIgnored: ['info', 'behaviour', 'A reset did not end its connection'],
  unacknowledged: ['warning', 'behaviour', 'Bytes were sent again and stayed unacknowledged for half a second or more'],
  clockStep: ['warning', 'not-captured', "The capture's time goes backwards"],
  tlsAlert: ['warning', 'behaviour', 'One end of a TLS connection sent an alert'],
  preamble: ['info', 'behaviour', 'A PROXY header, HTTP CONNECT or SOCKS5 precedes the protocol'],
  proxyRefused: ['warning', 'behaviour', 'An HTTP or SOCKS5 proxy refused a connection'],
  tapFailure: ['error', 'behaviour', 'The tap could not relay a connection'],
  goesAroundTap: ['warning', 'behaviour', 'A server advertises addresses by which clients can bypass the tap'],
  injected: ['info', 'behaviour', 'The tap injected a fault'],
  rewritten: ['info', 'behaviour', "The tap gave a client its own addresses in place of the servers'"],
  notRelayed: ['info', 'behaviour', 'A message passed only between the client and the tap, or was cut off by the tap'],
}, FREE_TEXTS);

const OF_TAP = [STREAM.injected.code, STREAM.rewritten.code, STREAM.notRelayed.code];

/** Whether a record's diagnostics say that it is the tap's doing, and so tells nothing about the server. */
export function isOfTap(diagnostics: readonly Diagnostic[] | undefined): boolean {
  return diagnostics?.some(({ code }) => OF_TAP.includes(code)) ?? false;
}

export function describeGap(gap: Gap): Diagnostic {
  const bytes = plural(gap.size, 'byte');
  switch (gap.cause) {
    case 'snap-length':
      return diagnose(
        STREAM.snapLength,
        `${bytes} cut off by a snap length of ${gap.snapLength}; capture again with "tcpdump -s 0"`,
      );
    case 'lost':
      return diagnose(STREAM.gap, `gap: ${bytes} missing from the capture`);
    case 'left-out':
      return diagnose(STREAM.leftOut, `${bytes} left out of this extract`);
    case 'before-start':
      return diagnose(STREAM.gap, `${bytes} from before the first ones captured came late and are not decoded`);
    case 'buffer-full':
      return diagnose(
        STREAM.gap,
        `gap: stopped waiting for ${bytes}; to wait longer raise --limit out-of-order-bytes=N`,
      );
    case 'overload':
      return diagnose(STREAM.gap, `gap: ${bytes} relayed but not decoded, because decoding or its output fell behind`);
  }
}
