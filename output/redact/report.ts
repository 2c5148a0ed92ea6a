/** The one step that the analysis's results pass under `--redact`, before anything is put into words. */

import { isDeepStrictEqual } from 'node:util';
import { OTHERS } from '../../analysis/counts/counter.ts';
import type { Episode, Incident } from '../../analysis/episode.ts';
import { Evidence } from '../../analysis/findings/support/evidence.ts';
import type { Difference } from '../../analysis/findings/support/key-likeness.ts';
import { TimeSpan } from '../../analysis/findings/support/time-span.ts';
import { groupBy } from '../../analysis/numbers.ts';
import type { Analysis, ErrorCause, StatementRow, Tables } from '../../analysis/report.ts';
import type { Veil } from '../../analysis/watch/watcher.ts';
import type { Value } from '../../dissectors/engine/value.ts';
import type { KeyInTarget } from '../../records/filter/compose.ts';
import { textOf } from './record.ts';
import { type Redactor, WITHHELD } from './redactor.ts';
import { renamerOf } from './renaming.ts';
import { CONTAINERS, SAFE_TEXTS } from './report-members.ts';

type Members = Readonly<Record<string, unknown>>;
type Treatment = (member: never, siblings: Members, redactor: Redactor) => unknown;

const textOr = (member: unknown): string | undefined => (typeof member === 'string' ? member : undefined);

const key = (member: Value, { keyType }: Members, redactor: Redactor): Value =>
  member === null ? member : redactor.key(member, textOr(keyType));

const error = (text: string, { errorType }: Members, redactor: Redactor): string =>
  text === OTHERS ? text : redactor.error(text, textOr(errorType));

const diagnostic = (text: string, { code }: Members): string => textOf({ code: `${code}`, text });

/** It stands within a sentence. */
function note(text: string, siblings: Members, redactor: Redactor): string {
  if (siblings.code === undefined) return error(text, siblings, redactor);
  return diagnostic(text, siblings).replace(/^[A-Z](?=[a-z ])/, (first) => first.toLowerCase());
}

const statement = (text: string | string[], siblings: Members, redactor: Redactor): unknown => {
  if (Array.isArray(text)) return text.map((one) => statement(one, siblings, redactor));
  return text === OTHERS ? text : redactor.statement(text);
};

const call = ({ op, target, key, keyType }: KeyInTarget & { op?: string }, _: Members, redactor: Redactor): unknown =>
  redacted('call', { op, target, key, keyType }, redactor);

/** The other kinds give a hash of the key, or a place in it. */
const NAMING_DIFFERENCES: readonly Difference['kind'][] = [
  'serializer',
  'byteOrder',
  'footer',
  'type',
  'container',
  'class',
];

function difference({ kind, asked, present }: Difference): Difference {
  if (NAMING_DIFFERENCES.includes(kind)) return { kind, asked, present };
  const hidden = (side: Difference['asked']): string | undefined => (side === undefined ? side : WITHHELD);
  return kind === 'bytes' ? { kind } : { kind, asked: hidden(asked), present: hidden(present) };
}

const omitted = (): undefined => undefined;

/** The members that hold user data, and what is left of each. */
const TREATMENTS: ReadonlyMap<string, Treatment> = new Map(
  Object.entries({
    key,
    error,
    statement,
    'statements.text': statement,
    'note.text': note,
    'notDecoded.text': diagnostic,
    'rules.rule': (rule: string, _: Members, redactor: Redactor) => redactor.rule(rule),
    'calls.key': call,
    'holders.key': call,
    'victims.key': call,
    heavyCall: call,
    differences: (all: readonly Difference[]) => all.map(difference),
    errorType: omitted,
    cluster: omitted,
  }),
);

/** `data` is the member `name` of something. Counts, times and flags stay, and all else only if it is declared. */
function redacted<Data extends object>(name: string, data: Data, redactor: Redactor): Data {
  const siblings = data as Members;
  const members = Object.entries(data).map(([own, member]) => {
    const path = `${name}.${own}`;
    const treat = TREATMENTS.get(path) ?? TREATMENTS.get(own);
    if (treat && member !== undefined) return [own, treat(member as never, siblings, redactor)];
    const shown = (one: unknown): unknown => {
      if (typeof one === 'string')
        return SAFE_TEXTS.has(own) || SAFE_TEXTS.has(path) ? redactor.declared(one) : WITHHELD;
      if (Array.isArray(one)) return one.map(shown);
      if (typeof one !== 'object' || one === null || one instanceof TimeSpan) return one;
      return CONTAINERS.has(own) ? redacted(own, one, redactor) : undefined;
    };
    return [own, shown(member)];
  });
  return Object.fromEntries(members);
}

/** A subject has no type for its key, but the pseudonym depends on it. */
function typeOfSubjectsKey({ subject, figures, evidence }: Episode): string | undefined {
  const places: readonly (KeyInTarget | undefined)[] = [...Object.values(figures).flat(), ...evidence.examples];
  return places.find((it) => it?.keyType !== undefined && isDeepStrictEqual(it.key, subject.key))?.keyType;
}

function redactEpisode(episode: Episode, redactor: Redactor): Episode {
  const { evidence: plain, filter: _, subject, ...rest } = episode;
  const evidence = Evidence.of([plain]);
  evidence.examples.splice(0, Infinity, ...plain.examples.map((it) => redacted('examples', it, redactor)));
  const { keyType: __, ...blamed } = redacted('subject', { ...subject, keyType: typeOfSubjectsKey(episode) }, redactor);
  const filter = evidence.examples.length > 0 ? evidence.recordFilter : evidence.connectionFilter;
  return { ...redacted('episode', rest, redactor), subject: blamed, evidence, filter };
}

function redactIncident({ cause, effects, moreLikeIt }: Incident, redactor: Redactor): Incident {
  return {
    cause: redactEpisode(cause, redactor),
    effects: effects.map((it) => redactEpisode(it, redactor)),
    moreLikeIt,
  };
}

function joinErrors(a: ErrorCause, b: ErrorCause): ErrorCause {
  return { ...a, count: a.count + b.count };
}

/** Percentiles cannot be joined. */
function joinStatements(a: StatementRow, b: StatementRow): StatementRow {
  const counts = ['requests', 'runs', 'errors', 'unanswered', 'rows', 'bytes', 'totalUs'] as const;
  return { ...a, ...Object.fromEntries(counts.map((it) => [it, a[it] + b[it]])), latencyUs: undefined };
}

/** Rows that differed only in what is withheld become one, since `diff` finds a row by its text. */
function withRowsJoined<Some extends Tables>(tables: Some): Some {
  const errors = groupBy(tables.errors, ({ protocol, op, error }) => `${protocol} ${op} ${error}`);
  const statements = groupBy(tables.statements, ({ protocol, text }) => `${protocol} ${text}`);
  return {
    ...tables,
    errors: [...errors.values()].map((rows) => rows.reduce(joinErrors)).sort((a, b) => b.count - a.count),
    statements: [...statements.values()]
      .map((rows) => rows.reduce(joinStatements))
      .sort((a, b) => b.totalUs - a.totalUs),
  };
}

export function redactAnalysis({ incidents, ...measured }: Analysis, redactor: Redactor): Analysis {
  const shown = withRowsJoined(redacted('report', measured, redactor));
  return {
    ...shown,
    memberTraffic: shown.memberTraffic && withRowsJoined(shown.memberTraffic),
    incidents: incidents.map((it) => redactIncident(it, redactor)),
  };
}

/** The same for what `watch` tells. */
export function veilOf(redactor: Redactor | undefined): Veil | undefined {
  return (
    redactor && {
      record: renamerOf(redactor),
      incident: (incident) => redactIncident(incident, redactor),
      rowName: (name) => redacted('hotKeys', name, redactor),
    }
  );
}
