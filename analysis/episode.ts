/** What the analysis concludes. It is data; output/report/wording/ puts it into words. */

import type { Severity } from '../dissectors/engine/catalogue.ts';
import type { Value } from '../dissectors/engine/value.ts';
import { sharedName } from '../records/service-names.ts';
import type { Measure } from './changes/change.ts';
import type { Evidence } from './findings/support/evidence.ts';
import { least } from './numbers.ts';
import { microsOf } from './windows/sample.ts';

/** Only what is to blame, never who suffered. A client goes by its host, and by its name where one service is to blame. */
export interface Subject {
  readonly server?: string;
  readonly client?: string;
  readonly clientName?: string;
  readonly target?: string;
  readonly op?: string;
  readonly key?: Value;
  readonly partition?: number;
  readonly statement?: string;
}

/** Each kind of finding adds the figures that its words need. */
export interface Figures {
  readonly code: string;
}

/** For each step of the timeline: a mean latency or size, a share, or a rate. */
export interface Chart {
  readonly measure: Measure;
  readonly group: readonly (number | undefined)[];
  readonly rest: readonly (number | undefined)[];
}

/** One thing that went wrong for a time. Its identity is its code and subject. */
export interface Episode<Own extends Figures = Figures> {
  readonly severity: Severity;
  readonly subject: Subject;
  readonly figures: Own;
  /** It lets the examples pass. */
  readonly filter: string;
  readonly evidence: Evidence;
  readonly chart?: Chart | undefined;
  readonly isBetweenMembers?: boolean;
  /** When it was last seen to go on, in microseconds since 1970, if that is not the end of its evidence. */
  readonly lastSeen?: number | undefined;
  /** When it began, if calls fared otherwise before. */
  readonly leftBaselineAt?: number | undefined;
  /** The code of a finding that shows the same trouble sooner. Beside that, this one is no news. */
  readonly restates?: string;
  /** It rests only on what replies said, so missing packets cannot fake it. */
  readonly survivesGaps?: boolean;
}

/** An episode with those that follow from it. */
export interface Incident {
  readonly cause: Episode;
  readonly effects: readonly Episode[];
  /** Incidents with the same code that are not listed. */
  readonly moreLikeIt: number;
}

/** What the input did not let the analysis judge. */
export interface BlindSpot {
  readonly of:
    | 'filtered'
    | 'other-protocol'
    | 'other-protocol-by-port'
    | 'times'
    | 'members'
    | 'backup-acks'
    | 'heartbeats'
    | 'gaps'
    | 'rare-groups'
    | 'small-groups';
  readonly names?: readonly string[];
}

/** Nothing, if the evidence has no case. */
export function episodeOf<Own extends Figures>(
  evidence: Evidence,
  severity: Severity,
  subject: Subject,
  figures: Own,
  filter = evidence.connectionFilter,
): Episode<Own>[] {
  return evidence.count === 0 ? [] : [{ severity, subject, figures, filter, evidence }];
}

/** Whether it is known to concern another service than the one that is blamed. */
export const isOfOtherService = ({ clientName }: Subject, { evidence }: Episode): boolean =>
  clientName !== undefined &&
  evidence.clientName !== undefined &&
  ![clientName, evidence.clientName].includes(sharedName(clientName, evidence.clientName) ?? '');

/** The gravest is the lowest. */
export const gravityOf = ({ severity }: Episode): number => ['error', 'warning', 'info'].indexOf(severity);

export const identityOf = ({ figures, subject }: Episode): string => JSON.stringify([figures.code, subject]);

/** It changes when the same trouble becomes graver. */
export const identityAndSeverityOf = (episode: Episode): string => `${episode.severity} ${identityOf(episode)}`;

export function lastSeen(episode: Episode): number {
  const { end } = episode.evidence.span;
  return episode.lastSeen ?? (end ? microsOf(end) : 0);
}

export const partsOf = ({ cause, effects }: Incident): Episode[] => [cause, ...effects];

export const gravityIn = (incident: Incident): number => least(partsOf(incident), gravityOf);

export const isHarmful = (incident: Incident): boolean => partsOf(incident).some(({ severity }) => severity !== 'info');
