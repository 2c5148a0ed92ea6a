import type { Episode } from '../../../analysis/episode.ts';
import type { BurstFigures } from '../../../analysis/findings/bursts.ts';
import { LARGE_VALUE_BYTES, type LargeValueFigures } from '../../../analysis/findings/large-value.ts';
import type { ResultFigures } from '../../../analysis/findings/results.ts';
import type { WorkSize } from '../../../analysis/findings/support/work.ts';
import { counted, formatBytes, formatCount, formatMicros } from '../../../records/text/quantities.ts';
import { callOf, casesOf, clientsOf, keyInTarget, quotedStatement } from './phrases.ts';
import type { Wording } from './wording.ts';

const workOf = ({ subject: { op, target, statement } }: Episode): string =>
  `${callOf({ op, target })}${statement === undefined ? '' : ` (${quotedStatement(statement)})`}`;

const pagesOf = ({ rows, trips, micros }: WorkSize): string =>
  `${formatMicros(micros)} for ${counted(rows, 'row')} in ${counted(trips, 'page')}`;

export const results: Wording<ResultFigures> = {
  codes: ['large-result', 'small-pages'],
  words(episode) {
    const { evidence, subject, figures } = episode;
    const { code, largest, isUnfiltered, before } = figures;
    const { bytes, rows, trips } = largest;
    const repeats = (most: string): string =>
      evidence.count > 1 ? `, the ${most} of ${casesOf(evidence, 'such result')}` : '';
    if (code === 'small-pages')
      return {
        text: `${clientsOf(evidence)} read ${workOf(episode)} with a page size of ${formatCount(Math.ceil(rows / trips))}: ${pagesOf(largest)}${repeats('slowest')}${before ? `; before, ${pagesOf(before)}` : ''}`,
        next: "Each page costs a round trip. Raise the query's page size, fetch size or cursor buffer size.",
      };
    const size = [formatBytes(bytes), rows > 1 && counted(rows, 'row'), trips > 1 && counted(trips, 'page')];
    const kind = subject.statement === undefined && isUnfiltered ? ', with no filter,' : '';
    return {
      text: `${workOf(episode)}${kind} returned ${size.filter(Boolean).join(' in ')} to ${clientsOf(evidence)}${repeats('largest')}`,
      next: 'The server and the client both have to handle all of it. Filter or aggregate on the server, and read what remains in pages.',
    };
  },
};

export const bursts: Wording<BurstFigures> = {
  codes: ['single-gets', 'single-calls'],
  words(episode) {
    const { evidence, subject, figures } = episode;
    const { longest, bulkForm, batchedBy } = figures;
    const repeats = evidence.count > 1 ? `, the longest of ${casesOf(evidence, 'burst')}` : '';
    const before = batchedBy === undefined ? '' : `; before, that work went in batches of ${formatCount(batchedBy)}`;
    const remedy =
      subject.statement === undefined
        ? 'Send them in bulk'
        : 'Send writes as a batch, and read with one join or IN list';
    return {
      text: `${clientsOf(evidence)} sent ${workOf(episode)} ${formatCount(longest.trips)} times, one after another, in ${formatMicros(longest.micros)}${repeats}${before}`,
      next: `${bulkForm ? `If the keys are known beforehand, ask for them at once with ${bulkForm}` : remedy}, to save a round trip for each.`,
    };
  },
};

export const largeValue: Wording<LargeValueFigures> = {
  codes: ['large-value'],
  words({ evidence: { count, examples }, figures: { bytes } }) {
    const others =
      count > 1 ? `, and at least ${counted(count - 1, 'other')} over ${formatBytes(LARGE_VALUE_BYTES)}` : '';
    return {
      text: `${keyInTarget(examples[0] ?? {})} has a value of ${formatBytes(bytes)}${others}`,
      next: 'A large value holds up the replies behind it. Split or compress it.',
    };
  },
  detail: ({ bytes = 0 }) => formatBytes(bytes),
};
