import { commonCatalogue } from '../dissectors/engine/common.ts';

/** What can be said of how a sample is written, and of what is said about it. */
export const SAMPLE = commonCatalogue.problems({
  badHex: ['error', 'malformed', 'Hex text has a broken byte, or an offset that disagrees with the bytes before it'],
  ambiguousHex: ['warning', 'not-understood', 'Hex text could be read in another way'],
  hexNotation: ['info', 'not-understood', 'Says how hex text was read'],
  unknownBytes: ['info', 'not-captured', 'A placeholder stands for bytes, which are taken as zeros and not checked'],
  unrecognizedSample: [
    'info',
    'not-understood',
    'Nothing shows a sample to be of a known protocol, so it is not checked',
  ],
  nearMiss: ['error', 'malformed', 'One changed, added or dropped byte would make a sample a sound message'],
  wrongCaption: ['error', 'malformed', 'A caption names another operation or direction than its sample has'],
  wrongReply: ['error', 'malformed', 'A reply is that of another operation or id than the request before it'],
  otherReplyId: ['warning', 'behaviour', 'A reply has another id than the unanswered request before it'],
  notWrong: ['error', 'malformed', 'A sample is marked as wrong on purpose, but no error is found in it'],
  wrongClaim: ['error', 'malformed', 'A comment or a list gives a field another value than the bytes do'],
  wrongByteCount: ['error', 'malformed', "A caption's byte count is not that of its sample"],
  wrongSum: ['warning', 'behaviour', 'A sum in a comment does not give the value that it explains'],
  decodersDisagree: [
    'warning',
    'not-understood',
    "gridtap's decoder and its Kaitai description read a sample differently",
  ],
});
