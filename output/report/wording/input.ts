/** What is wrong with the capture, or could not be read in it. */

import type { CaptureGaps } from '../../../analysis/findings/capture-gaps.ts';
import { formatBytes } from '../../../records/text/quantities.ts';
import { casesOf, clientsOf, firstTextOf, quoted, serversOf } from './phrases.ts';
import type { Wording } from './wording.ts';

export const missingSchema: Wording = {
  codes: ['missing-schema'],
  words: ({ evidence }) => ({
    text: `Objects in ${casesOf(evidence, 'message')} of ${clientsOf(evidence)} have no field names, because their schema never passed`,
    next: "Capture from the client's start, when it exchanges schemas, or give such a capture to --learn. For Ignite, --names FILE can supply names.",
  }),
};

export const malformed: Wording = {
  codes: ['malformed'],
  words: ({ evidence }) => ({
    text: `${casesOf(evidence, 'record')} between ${clientsOf(evidence)} and ${serversOf(evidence)} with a broken layout, first: ${quoted(firstTextOf(evidence))}`,
    next: 'Look at the bytes with --format tree.',
  }),
  detail: ({ text }) => text && quoted(text),
};

export const captureGaps: Wording<CaptureGaps> = {
  codes: ['capture-gaps'],
  words: ({ figures: { missingBytes }, evidence }) =>
    missingBytes === undefined
      ? {
          text: 'This file is an extract, so its counts and findings are not those of the whole traffic',
          next: 'Run the report on the capture that it was taken from.',
        }
      : {
          text: `${formatBytes(missingBytes)} of the traffic with ${serversOf(evidence)} are missing in ${casesOf(evidence, 'gap')}, so counts are too low`,
          next: 'Capture again with "tcpdump -s 0 -B 65536" and a narrow capture filter. On the tap, raise --limit tap-backlog-bytes=N.',
        },
};

export const oneDirection: Wording = {
  codes: ['one-direction'],
  words: ({ evidence }) => ({
    text: `Only one direction of ${casesOf(evidence, 'connection')} to ${serversOf(evidence)} was captured, so nothing there is paired`,
    next: 'Capture with "port N", not "dst port N", on an interface that both directions cross.',
  }),
};
