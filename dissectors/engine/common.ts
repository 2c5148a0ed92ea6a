import { Catalogue } from './catalogue.ts';

/** What belongs to no single protocol. */
export const commonCatalogue = new Catalogue();

export const UNDECODED = commonCatalogue.field('undecoded', 'Bytes that nothing explains');

export const COMMON = commonCatalogue.problems({
  truncated: ['error', 'malformed', 'A field runs past the end of its message, or of the structure around it'],
  badLength: ['error', 'malformed', 'A length, count or offset is impossible'],
  wrongLength: ['error', 'malformed', 'A length field disagrees with the bytes that it counts'],
  badValue: ['error', 'malformed', 'A field holds a value that the layout forbids'],
  leftover: ['warning', 'not-understood', 'Bytes follow the last known field', 'mistake'],
  invalidUtf8: ['warning', 'behaviour', 'Text is not valid UTF-8; where it is shown as text, bad bytes are U+FFFD'],
  lengthInCharacters: ['warning', 'behaviour', "A text's length counts characters instead of bytes", 'explains-faults'],
  byteOrder: ['warning', 'behaviour', 'A number is written in the other byte order', 'explains-faults'],
  wrongServer: [
    'warning',
    'behaviour',
    "A request missed its key's owner; it is info until the client does so often",
    'has-finding',
  ],
  incomplete: ['warning', 'not-captured', 'Only the beginning of the message was captured'],
  restOfLogin: [
    'warning',
    'not-understood',
    'Bytes that follow an unanswered login are masked, as they may be part of it',
  ],
  limit: ['warning', 'not-understood', 'Decoding stopped at a limit that --limit can raise'],
  internalError: ['error', 'not-understood', 'A fault in gridtap itself'],
});
