import { problemOf, type Severity } from '../dissectors/engine/catalogue.ts';
import { COMMON } from '../dissectors/engine/common.ts';
import { wholeFrame } from '../dissectors/engine/frame.ts';
import { type Diagnostic, diagnose, type Kind, type Range } from '../dissectors/engine/message.ts';
import { pathTo } from '../dissectors/engine/tree.ts';
import type { SpecParser } from '../dissectors/kaitai/parser.ts';
import { RecordPipeline } from '../records/pipeline.ts';
import type { Encoded, TrafficRecord } from '../records/record.ts';
import type { PipelineSettings } from '../records/streams/shared-state.ts';
import type { Claim } from './claims/claim.ts';
import { claimsOf } from './claims/claims.ts';
import { overlap } from './claims/fields.ts';
import { Document } from './document.ts';
import { agreeing } from './fixes.ts';
import type { Spot, WrittenBytes } from './hex/block.ts';
import { SAMPLE } from './problems.ts';
import type { Expectations, Form } from './reading.ts';
import { readSamples, type Sample } from './samples.ts';
import { secondOpinion } from './second-opinion.ts';
import { subjectsOf } from './subject.ts';

/** A diagnostic with the place in the document to show it at. */
export interface SampleDiagnostic extends Diagnostic {
  readonly spot: Spot;
  /** Where its bytes are written, if that is elsewhere. */
  readonly bytesSpot?: Spot;
}

export interface Verdict {
  /** The sample's first line of hex. */
  readonly line: number;
  readonly protocol: string;
  readonly op: string | undefined;
  readonly kind: Kind | undefined;
  readonly size: number;
  readonly verdict: 'ok' | 'warning' | 'error' | 'unchecked';
  readonly diagnostics: readonly SampleDiagnostic[];
  readonly claims: readonly Claim[];
}

export interface Verification {
  readonly verdicts: readonly Verdict[];
  /** The names of the protocols that the document is about. */
  readonly subjects: readonly string[];
  /** The document's lines, with the secrets in its samples masked. */
  readonly lines: readonly string[];
}

const ON_PURPOSE = /(?<!`)(?:<!--|#|\/\/|\/\*|;|--|\.\.)\s*gridtap:\s*wrong\b/i;
const UNRECOGNIZED = 'nothing shows this to be a message or a value of a known protocol';
const DOUBTS = { info: SAMPLE.hexNotation, warning: SAMPLE.ambiguousHex, error: SAMPLE.badHex } as const;

/** Finds the samples in a document and judges each. `specOf` gives our Kaitai description of a protocol. */
export function verifyDocument(
  text: string,
  settings: PipelineSettings,
  specOf: (protocol: string) => SpecParser | undefined,
  form?: Form,
): Verification {
  const document = new Document(text);
  const read = (expected: Expectations): Sample[] => {
    const pipeline = new RecordPipeline({ ...settings, noWaiting: true }, { record: () => {} });
    return [...readSamples(document.blocks, pipeline.openSamples('document'), { ...expected, document })];
  };
  const protocols = settings.forced ? [settings.forced] : settings.protocols;
  const subjects = subjectsOf(text, read({ isOwn: () => true, isTrial: true }), protocols);
  // All are read before any is judged, since a name or a schema may come after the sample that needs it.
  const samples = read({ form, isOwn: (protocol) => subjects.includes(protocol) });
  const lines = [...document.lines];
  const judged = samples.map((sample, index) => {
    const before = samples[index - 1]?.record;
    const verdict = judge(sample, document, specOf, before?.kind === 'request' ? before : undefined);
    maskSecrets(sample, lines);
    return verdict;
  });
  const withFaults = new Set(samples.filter((_, i) => judged[i]?.verdict !== 'ok').map(({ written }) => written));
  const marked = new Set([...new Set(samples.map((it) => it.written))].filter((it) => isWrongOnPurpose(it, document)));
  // Of several messages under one mark, one wrong one is enough.
  const verdicts = judged.map((it, index) => {
    const { written } = samples[index] as Sample;
    return marked.has(written) && (it.verdict !== 'ok' || !withFaults.has(written)) ? excused(it) : it;
  });
  return { verdicts, lines, subjects: subjects.map(({ name }) => name) };
}

function isWrongOnPurpose({ blocks, rows }: WrittenBytes, document: Document): boolean {
  const caption = blocks[0] ? [...document.listAbove(blocks[0]), ...document.captionOf(blocks[0])] : [];
  const said = [...caption.map(({ text }) => text), ...rows.map(({ comment = '' }) => `# ${comment}`)];
  return said.some((it) => ON_PURPOSE.test(it));
}

function excused(verdict: Verdict): Verdict {
  const { line, diagnostics } = verdict;
  if (verdict.verdict === 'unchecked') return verdict;
  const noted = (it: SampleDiagnostic): SampleDiagnostic =>
    it.severity === 'info' ? it : { ...it, severity: 'info', text: `on purpose: ${it.text}` };
  if (verdict.verdict !== 'ok') return { ...verdict, verdict: 'ok', diagnostics: diagnostics.map(noted) };
  const fault = diagnose(SAMPLE.notWrong, 'this is marked as wrong on purpose, but no error is found in it');
  const spot = { line, column: 0, width: 1 };
  return { ...verdict, verdict: 'error', diagnostics: [{ ...fault, spot }, ...diagnostics] };
}

function judge(
  sample: Sample,
  document: Document,
  specOf: (protocol: string) => SpecParser | undefined,
  openRequest: TrafficRecord | undefined,
): Verdict {
  const { written, offset, size, reading, record } = sample;
  // The offsets in a message that was joined from fragments, or mended, are not those of the sample.
  const isOwn = !reading?.repair && record?.encoded?.frame.bytes.length === size;
  const spotOf = (range: Partial<Range>): Spot =>
    written.spotOf(
      range.offset !== undefined && (isOwn || reading?.repair)
        ? { offset: offset + range.offset, size: range.size ?? 0 }
        : { offset, size },
    );
  const placed = (diagnostic: Diagnostic): SampleDiagnostic => ({ ...diagnostic, spot: spotOf(diagnostic) });
  const { line } = spotOf({});
  if (!reading) {
    const why = diagnose(SAMPLE.unrecognizedSample, UNRECOGNIZED);
    const unknown = { protocol: 'unknown', op: undefined, kind: undefined };
    return { line, ...unknown, size, verdict: 'unchecked', diagnostics: [placed(why)], claims: [] };
  }
  const nextLine = offset + size < written.bytes.length ? written.spotOf({ offset: offset + size, size: 1 }).line : 0;
  const doubts = written.doubts.filter((it) => (offset === 0 || it.line >= line) && (!nextLine || it.line < nextLine));
  const diagnostics = doubts.map((it): SampleDiagnostic => ({ ...diagnose(DOUBTS[it.severity], it.text), spot: it }));
  const own = reading.repair
    ? [reading.repair.slip]
    : record
      ? ownDiagnostics(sample, record)
      : [diagnose(SAMPLE.hexNotation, 'a fragment, which is judged with the one that completes its message')];
  diagnostics.push(...own.map(placed));

  const spec = record && isOwn && deservesSecondOpinion(sample, record) ? specOf(record.protocol) : undefined;
  for (const { text, ...range } of record && spec ? secondOpinion(record, spec).disagreements : [])
    diagnostics.push(placed(diagnose(SAMPLE.decodersDisagree, text, range)));

  const claims = claimsOf(sample, document, isOwn ? record : undefined, openRequest);
  for (const claim of claims) {
    if (claim.outcome !== 'fails') continue;
    const column = Math.max(0, document.lines[claim.line - 1]?.indexOf(claim.text) ?? 0);
    const spot = { line: claim.line, column, width: claim.text.length };
    const { range } = claim;
    const isFixedOtherwise =
      range && own.some(({ fix, offset = -1, size = 0 }) => fix && overlap({ offset, size }, range));
    diagnostics.push({
      ...diagnose(claim.problem, claim.explanation, range, isFixedOtherwise ? undefined : claim.fix),
      spot,
      bytesSpot: claim.range && spotOf(claim.range),
    });
  }
  const has = (severity: Severity): boolean => diagnostics.some((diagnostic) => diagnostic.severity === severity);
  return {
    line,
    protocol: reading.protocol.name,
    op: record?.op,
    kind: record?.kind,
    size,
    verdict: has('error') ? 'error' : has('warning') ? 'warning' : 'ok',
    diagnostics: diagnostics.sort((a, b) => a.spot.line - b.spot.line),
    claims,
  };
}

/** The decoder's diagnostics, without those that only the zeros of a placeholder cause. */
function ownDiagnostics({ unknown, reading }: Sample, record: TrafficRecord): Diagnostic[] {
  const tree = record.tree();
  const isAboutUnknown = ({ offset, size = 0 }: Diagnostic): boolean =>
    offset !== undefined && unknown.some((range) => overlap({ offset, size }, range));
  // If a placeholder stands for a length or a type, nothing behind it can be judged.
  const standsForContent = ({ offset, size }: Range): boolean => {
    const holder = pathTo(tree, offset, size).at(-1);
    return !!holder && !holder.children && holder.field.shape !== 'framing' && holder.field.name !== 'undecoded';
  };
  const lostFrom = unknown.find((range) => !standsForContent(range))?.offset ?? Number.POSITIVE_INFINITY;
  const { decoder, frame, context } = record.encoded as Encoded;
  const diagnoseAgain = (bytes: Buffer): readonly Diagnostic[] =>
    decoder.summarize(wholeFrame(frame.from, bytes), context).diagnostics ?? [];
  return agreeing(record.diagnostics, frame.bytes, diagnoseAgain).flatMap((diagnostic): Diagnostic | Diagnostic[] => {
    const { code, severity, text, offset = -1 } = diagnostic;
    if (reading?.isHead && code === COMMON.incomplete.code)
      return { ...diagnostic, severity: 'info', text: 'only the start of the message is shown, and checked' };
    const breaksPeers = severity !== 'info' && problemOf(diagnostic)?.breaksPeers && offset < lostFrom;
    if (breaksPeers || (code === COMMON.leftover.code && unknown.length === 0))
      return { ...diagnostic, severity: 'error' };
    if (code === SAMPLE.unknownBytes.code)
      return offset === lostFrom
        ? { ...diagnostic, text: `${text}; the fields behind it are not checked` }
        : diagnostic;
    return offset >= lostFrom || isAboutUnknown(diagnostic) ? [] : [diagnostic];
  });
}

/** The descriptions are of what real peers send, so they have nothing to add on a message known to be otherwise. */
function deservesSecondOpinion({ unknown, written, reading }: Sample, record: TrafficRecord): boolean {
  const isInDoubt = record.diagnostics.some(
    ({ severity, category, fix }) => fix !== undefined || (severity !== 'info' && category !== 'behaviour'),
  );
  const isWhole = !written.isAbridged && !reading?.isHead && !reading?.part;
  return unknown.length === 0 && isWhole && !record.message.dialect && !isInDoubt;
}

/** From a secret's first byte to the end of its line, where a comment or a text column would show it again. */
function maskSecrets({ written, offset, record, reading }: Sample, lines: string[]): void {
  const slack = reading?.repair ? 1 : 0;
  for (const found of record?.message.secrets ?? []) {
    const secret = { offset: found.offset - slack, size: found.size + 2 * slack };
    for (const row of written.rowsIn({ offset: offset + secret.offset, size: secret.size })) {
      const start = Math.max(row.offset, offset + secret.offset);
      if (start >= Math.min(row.offset + row.size, offset + secret.offset + secret.size)) continue;
      const { line, column } = written.spotOf({ offset: start, size: 1 });
      const text = lines[line - 1] ?? '';
      lines[line - 1] = text.slice(0, column) + text.slice(column).replace(/\S/g, '*');
    }
  }
}
