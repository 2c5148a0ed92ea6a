import type { Diagnostic } from '../../dissectors/engine/message.ts';
import { allOf } from '../../records/filter/compose.ts';
import { quote } from '../../records/filter/tokens.ts';
import { STREAM } from '../../records/problems.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { type RecordRef, refTo } from '../case.ts';
import { excerpt } from '../excerpt.ts';
import type { ErrorCause, NotDecoded } from '../report.ts';
import { OTHERS } from './counter.ts';

const MOST_CAUSES = 500;
const MOST_EXAMPLES = 3;
const TELLING_LENGTH = 200;
const LONGEST_TEXT = 2000;
/** What differs between two errors of one cause. */
const NUMBERS_AND_IDS =
  /[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|-?\b(?:0x)?[0-9a-f]*\d[0-9a-f]*\b|\b[0-9a-f]{8,}\b|-?\d+/gi;
/** These tell how a message was found or paired, not that something in it was left undecoded. */
const DECODED_ALL_THE_SAME = [STREAM.boundaryInferred.code, STREAM.replyNotSeen.code, STREAM.clockStep.code];

export function isUndecoded({ code, category }: Diagnostic): boolean {
  return category !== 'behaviour' && !DECODED_ALL_THE_SAME.includes(code);
}

/** What all errors of one cause have in common. */
export function causeOf(error: string): string {
  return excerpt(error, LONGEST_TEXT).replace(NUMBERS_AND_IDS, '#').slice(0, TELLING_LENGTH);
}

/** A filter for the errors of the same cause as this one. */
export function causeFilter(error: string): string {
  const [constant = ''] = error
    .slice(0, 100)
    .split(NUMBERS_AND_IDS)
    .sort((a, b) => b.length - a.length);
  return allOf('status == error', error !== OTHERS && constant !== '' && `error contains ${quote(constant)}`);
}

interface Occurrences {
  count: number;
  readonly examples: RecordRef[];
}

class Tally<Head> {
  private readonly groups = new Map<string, Head & Occurrences>();

  add(identity: string, record: TrafficRecord, head: Head): void {
    const group = this.groups.get(identity) ?? { ...head, count: 0, examples: [] as RecordRef[] };
    if (group.count++ === 0) this.groups.set(identity, group);
    if (group.examples.length < MOST_EXAMPLES) group.examples.push(refTo(record));
  }

  hasRoomFor(identity: string): boolean {
    return this.groups.size < MOST_CAUSES || this.groups.has(identity);
  }

  rows(): (Head & Occurrences)[] {
    return [...this.groups.values()].map((group) => ({ ...group })).sort((a, b) => b.count - a.count);
  }
}

/** Errors by cause, and what was not decoded by reason. */
export class Causes {
  readonly errors = new Tally<Omit<ErrorCause, keyof Occurrences>>();
  readonly notDecoded = new Tally<Omit<NotDecoded, keyof Occurrences>>();

  addError(record: TrafficRecord): void {
    const { protocol, request } = record;
    const { errorType } = record.message;
    const op = request?.op ?? record.op;
    const error = excerpt(record.message.error ?? 'error', LONGEST_TEXT);
    const identity = `${protocol} ${op} ${causeOf(error)}`;
    if (this.errors.hasRoomFor(identity)) this.errors.add(identity, record, { protocol, op, error, errorType });
    else this.errors.add(protocol, record, { protocol, error: OTHERS });
  }

  addDiagnostics(record: TrafficRecord): void {
    const { protocol, diagnostics, connection } = record;
    for (const [index, diagnostic] of diagnostics.entries()) {
      const { code, category, text } = diagnostic;
      const isRepeat = diagnostics.findIndex((other) => other.code === code) < index;
      if (isRepeat || !isUndecoded(diagnostic)) continue;
      const identity = `${protocol} ${code} ${connection.relative?.description}`;
      this.notDecoded.add(identity, record, { code, category, protocol, text: excerpt(text) });
    }
  }
}
