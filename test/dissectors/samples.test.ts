import { expect, test } from 'vitest';
import { decode, expectFullyDecoded, SAMPLES, trafficOf } from '../support/decode.ts';

const WELL_FORMED = SAMPLES.filter((path) => !path.includes('non-ascii'));

test.each(WELL_FORMED)('every byte of %s is explained', async (path) => {
  expectFullyDecoded(await decode(path, { ranges: true }));
});

test.each(SAMPLES)('the cheap pass and the full pass agree on %s', async (path) => {
  const messages = (await trafficOf(path)).flatMap(({ encoded }) => encoded ?? []);
  expect(messages.length).toBeGreaterThan(10);
  for (const { decoder, frame, context } of messages)
    expect(decoder.dissect(frame, context).message).toEqual(decoder.summarize(frame, context));
});
