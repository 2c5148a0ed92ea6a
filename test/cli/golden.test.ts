import { expect, test } from 'vitest';
import { gridtap } from '../support/cli.ts';
import { TRANSCRIPTS, transcriptOf } from '../support/transcripts.ts';

test.each(Object.entries(TRANSCRIPTS))('%s', async (name, args) => {
  await expect(transcriptOf(args, gridtap(args))).toMatchFileSnapshot(`../golden/${name}.txt`);
});
