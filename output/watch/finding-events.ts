/** The public form of what `watch` tells of findings; docs/json.md describes it. */

import type { OpenIncident } from '../../analysis/watch/watcher.ts';
import { type Finding, findingsOf } from '../report/report.ts';

export interface FindingEvent {
  readonly type: 'opened' | 'closed';
  /** When it was concluded. */
  readonly time: string;
  /** The same in a finding's two events. */
  readonly id: number;
  /** If it closes because the trouble goes on under another name: the id of that. */
  readonly replacedBy?: number | undefined;
  readonly finding: Finding;
  readonly effects: readonly Finding[];
  /** The path of the file with its packets, under `--record`. */
  readonly recording?: string | undefined;
}

export function isoTimeOf(micros: number): string {
  return new Date(micros / 1000).toISOString();
}

export function findingEvent(
  type: FindingEvent['type'],
  { id, incident, replacedBy }: OpenIncident,
  now: number,
  recording?: string,
): FindingEvent {
  const [finding, ...effects] = findingsOf([incident]);
  return { type, time: isoTimeOf(now), id, replacedBy, finding: finding as Finding, effects, recording };
}
