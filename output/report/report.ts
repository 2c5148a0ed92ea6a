/** The public form of the report, with its findings in words; docs/json.md describes it. */

import type { Example } from '../../analysis/case.ts';
import type { BlindSpot, Chart, Episode, Incident, Subject } from '../../analysis/episode.ts';
import type { Analysis, Coverage, Measurements } from '../../analysis/report.ts';
import type { Severity } from '../../dissectors/engine/catalogue.ts';
import { isoTime } from '../../records/text/time.ts';
import type { Redactor } from '../redact/redactor.ts';
import { redactAnalysis } from '../redact/report.ts';
import { WORDINGS } from './wording/index.ts';
import { listed } from './wording/phrases.ts';

export interface Report extends Measurements {
  readonly findings: readonly Finding[];
  /** What could not be checked is said in words. */
  readonly coverage: Omit<Coverage, 'blindSpots'> & { readonly notChecked: readonly string[] };
}

export interface Finding {
  readonly code: string;
  readonly severity: Severity;
  readonly text: string;
  /** A likely next step. */
  readonly next: string;
  readonly records: readonly number[];
  /** A display filter for the traffic concerned. */
  readonly filter: string;
  /** Left out where the input has no times. */
  readonly start?: string;
  readonly end?: string;
  readonly subject: Subject;
  /** The first few that it concerns. Clients go by their host. */
  readonly servers: readonly string[];
  readonly clients: readonly string[];
  /** One for each of `records`. */
  readonly examples: readonly WordedExample[];
  /** A measure of the subject and of the rest, with a value for each step of the timeline. */
  readonly chart?: Pick<Chart, 'measure'> & Readonly<Record<'group' | 'rest', readonly (number | null)[]>>;
  /** The code of the finding, further up, from which this one follows. */
  readonly cause?: string;
}

export type WordedExample = Omit<Example, 'note'> & { readonly detail?: string };

const BLIND_SPOTS: Readonly<Record<BlindSpot['of'], (names: readonly string[]) => string>> = {
  filtered: () => 'the records that the filter left out',
  'other-protocol': ([name]) => `${name}, since gridtap does not decode it`,
  'other-protocol-by-port': ([name]) => `${name}, which the ports suggest and gridtap does not decode`,
  times: () => 'stalls, waits and slow queries, since the input has no times',
  members: (names) => `members that are not in the capture (of ${listed(names)})`,
  'backup-acks': () => 'lost backup acknowledgements, since not all connections are captured whole',
  heartbeats: () => "members' heartbeats, since too few are in the capture to show their interval",
  gaps: () => 'requests with no reply, on connections with gaps',
  'rare-groups': () => 'the least active hosts, targets and statements, since there were too many to follow',
  'small-groups': () => 'changes in the rarest kinds of call, since there were too many to keep a sample of each',
};

export function reportOf(analysis: Analysis, redactor?: Redactor): Report {
  const shown = redactor ? redactAnalysis(analysis, redactor) : analysis;
  const { packets, packetsNotRead, messages, totals, incidents, coverage, ...rest } = shown;
  const { checked, blindSpots, ...payload } = coverage;
  const notChecked = [...new Set(blindSpots.map(({ of, names = [] }) => BLIND_SPOTS[of](names)))];
  const findings = findingsOf(incidents);
  return {
    packets,
    packetsNotRead,
    messages,
    totals,
    findings,
    coverage: { checked, notChecked, ...payload },
    ...withoutErrorTypes(rest),
    memberTraffic: rest.memberTraffic && withoutErrorTypes(rest.memberTraffic),
  };
}

function withoutErrorTypes<Some extends Pick<Measurements, 'errors'>>(tables: Some): Some {
  return { ...tables, errors: tables.errors.map(({ errorType: _, ...cause }) => cause) };
}

export function findingsOf(incidents: readonly Incident[]): Finding[] {
  return incidents.flatMap(({ cause, effects, moreLikeIt }) => {
    const first = findingOf(cause);
    const text = moreLikeIt > 0 ? `${first.text} (${moreLikeIt} more like it are not listed)` : first.text;
    return [{ ...first, text }, ...effects.map((effect) => ({ ...findingOf(effect), cause: first.code }))];
  });
}

/** A step without a value is `null`, as in JSON. */
function chartOf(chart: Chart): Finding['chart'] {
  const filled = (steps: Chart['group']): (number | null)[] => Array.from(steps, (value) => value ?? null);
  return { ...chart, group: filled(chart.group), rest: filled(chart.rest) };
}

function findingOf(episode: Episode): Finding {
  const { figures, severity, subject, filter, evidence, isBetweenMembers } = episode;
  const { span, examples, servers, clients } = evidence;
  const wording = WORDINGS.find(({ codes }) => codes.includes(figures.code));
  if (!wording) throw new Error(`the finding ${figures.code} has no wording`);
  const { text, next } = wording.words(episode);
  return {
    code: figures.code,
    severity,
    text: isBetweenMembers
      ? `Between members: ${text.replace(/^The /, 'the ')}`
      : text.replace(/^the (?=server|client)/, 'The '),
    next,
    records: examples.map(({ record }) => record),
    filter,
    start: span.start && isoTime(span.start),
    end: span.end && isoTime(span.end),
    subject,
    // The members' traffic has a timeline of its own.
    chart: isBetweenMembers ? undefined : episode.chart && chartOf(episode.chart),
    servers: [...servers],
    clients: [...clients],
    examples: examples.map(({ note, ...example }) => ({
      ...example,
      detail: note && (wording.detail ? wording.detail(note) : note.text),
    })),
  };
}
