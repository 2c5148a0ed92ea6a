import type { Range } from '../../dissectors/engine/message.ts';
import { plural } from '../../dissectors/engine/text.ts';
import type { Annotation } from '../document.ts';
import { SAMPLE } from '../problems.ts';
import type { Claim } from './claim.ts';

const COUNT = /(?<![\w.])(\d{1,3}(?:,\d{3})+|0x[0-9a-f]+|\d+)[ -]?(?:bytes?|octets)\b/gi;
const WHOLE = 'request|response|reply|message|packet|sample|frame';
const IS_GIVEN = String.raw`(?:^\W*(?:size|length)|\b(?:${WHOLE})\b[^.]*?)\s?(?:[:,-]|\bis|\bhas|\btakes|\bof)[*_]*\s$`;
const QUALIFIES = String.raw`^(?: [\w.]+){0,2}?(?<! of the| of a| in the| header) (?:${WHOLE})\b(?! (?:header|id|body|payload|type|length))`;
/** What stands before and behind a count that is that of the whole sample. */
const FORMS: readonly (readonly [before: RegExp, after: RegExp])[] = [
  [/[([]$/, /^(?:,? (?:in )?total| in all| long| on the wire)?[)\],;]/i],
  [/\btotal(?: size| length)?\W{0,3}(?:(?:is|of) )?$/i, /^/],
  [new RegExp(IS_GIVEN, 'i'), /^(?: long| in all| in total| total)?[\s*_]*(?:[.:)-]|$)/i],
  [/\b(?:an?|the|this) $|^\W*$/i, new RegExp(QUALIFIES, 'i')],
  [/,\s$/, /^[)\]]/],
];
const PARTS = 'header|id|body|payload|key|value|name|field|uuid|prefix|padding|component|string';
/** What stands before the count of a part. */
const PART = new RegExp(
  String.raw`\b(?:(?:${PARTS}|length)\s*[([]|(?:${PARTS})(?: size| length)?(?: (?:of|is|has|takes) |\s?[:=]\s*))$`,
  'i',
);

/** What stands before the count of the message that the sample answers or follows. */
const OF_ANOTHER = /\b(?:answers?|answering|acknowledges?|after|to|follows?|unlike) (?:an?|the|this|that) $/i;

/** What stands behind a count that leaves something out. */
const LEAVES_OUT =
  /^[^.:]*?(?:\b(?:not (?:count|includ)\w+|excl\w*|without|after|behind|besides|plus|minus|less)\b|\+)/i;

/**
 * The byte counts in a caption. `sizes` are those that a count of the whole may mean, the most likely first,
 * and none if the sample leaves bytes out. `fields` are what a count may say that it leaves out.
 */
export function countClaims(
  caption: readonly Annotation[],
  sizes: readonly number[],
  isPartOfSample: boolean,
  fields: readonly Range[] = [],
): Claim[] {
  const claims: Claim[] = [];
  for (const [distance, { line, text: marked }] of caption.entries()) {
    const whole = marked.replace(/[*`]+(\w+(?: bytes?)?)[*`]+/g, '$1');
    for (const { 0: text, 1: digits = '', index } of whole.matchAll(COUNT)) {
      const [before, after] = [whole.slice(0, index), whole.slice(index + text.length)];
      const isOfWhole =
        FORMS.some((form) => form[0].test(before) && form[1].test(after)) &&
        (isPartOfSample || !PART.test(before)) &&
        !OF_ANOTHER.test(before);
      const count = Number(digits.replaceAll(',', ''));
      const left = (sizes[0] ?? 0) - count;
      const isOfRest = LEAVES_OUT.test(after) && fields.some(({ offset, size }) => offset === left || size === left);
      if (!isOfWhole || sizes[0] === undefined) {
        if (distance === 0) claims.push({ line, text, outcome: 'unchecked' });
      } else if (sizes.includes(count) || isOfRest) claims.push({ line, text, outcome: 'holds' });
      else {
        const explanation = `the sample is said to have ${plural(count, 'byte')}, but has ${sizes[0]}`;
        claims.push({ line, text, outcome: 'fails', problem: SAMPLE.wrongByteCount, explanation });
      }
    }
    // Counts further up are about something else.
    if (claims.some(({ outcome }) => outcome !== 'unchecked')) break;
  }
  return claims;
}
