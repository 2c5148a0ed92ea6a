import type { Severity } from '../dissectors/engine/catalogue.ts';
import { COMMON } from '../dissectors/engine/common.ts';
import { type Diagnostic, diagnose, type Kind, type Range } from '../dissectors/engine/message.ts';
import { pathTo } from '../dissectors/engine/tree.ts';
import type { SpecParser } from '../dissectors/kaitai/parser.ts';
import { RecordPipeline } from '../records/pipeline.ts';
import type { TrafficRecord } from '../records/record.ts';
import type { PipelineSettings } from '../records/streams/shared-state.ts';
import { countClaims } from './claims/byte-counts.ts';
import type { Claim } from './claims/claim.ts';
import { FieldClaims, overlap } from './claims/fields.ts';
import { Document } from './document.ts';
import { type Doubt, type Spot, WrittenBytes } from './hex/block.ts';
import { SAMPLE } from './problems.ts';
import { readSamples, type Sample } from './samples.ts';
import { secondOpinion } from './second-opinion.ts';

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
  readonly verdict: 'ok' | 'warning' | 'error';
  readonly diagnostics: readonly SampleDiagnostic[];
  readonly claims: readonly Claim[];
}

export interface Verification {
  readonly verdicts: readonly Verdict[];
  /** The document's lines, with the secrets in its samples masked. */
  readonly lines: readonly string[];
}

const DOUBTS = { info: SAMPLE.hexNotation, warning: SAMPLE.ambiguousHex, error: SAMPLE.badHex } as const;

function diagnoseDoubt({ severity, text }: Doubt): Diagnostic {
  return diagnose(DOUBTS[severity], text);
}

/** Finds the samples in a document and judges each. `specOf` gives our Kaitai description of a protocol. */
export function verifyDocument(
  text: string,
  settings: PipelineSettings,
  specOf: (protocol: string) => SpecParser | undefined,
): Verification {
  const document = new Document(text);
  const stream = new RecordPipeline({ ...settings, noWaiting: true }, { record: () => {} }).openSamples('document');
  // All are read before any is judged, since a name or a schema may come after the sample that needs it.
  const samples = [...readSamples(document.blocks, stream, document)];
  const lines = [...document.lines];
  const verdicts = samples.map((sample) => {
    const verdict = judge(sample, document, specOf);
    maskSecrets(sample, lines);
    return verdict;
  });
  return { verdicts, lines };
}

function judge(sample: Sample, document: Document, specOf: (protocol: string) => SpecParser | undefined): Verdict {
  const { written, offset, size, interpretation, record } = sample;
  // The offsets in a message that was joined from fragments are not those of any one sample.
  const isOwn = record?.encoded !== undefined && record.encoded.frame.end - record.encoded.frame.start === size;
  const spotOf = (range: Partial<Range>): Spot =>
    written.spotOf(
      range.offset !== undefined && isOwn ? { offset: offset + range.offset, size: range.size ?? 0 } : { offset, size },
    );
  const placed = (diagnostic: Diagnostic): SampleDiagnostic => ({ ...diagnostic, spot: spotOf(diagnostic) });
  const { line } = spotOf({});
  const lastLine =
    offset + size < written.bytes.length
      ? written.spotOf({ offset: offset + size, size: 1 }).line - 1
      : Number.POSITIVE_INFINITY;

  const doubts = written.doubts.filter((doubt) => (offset === 0 || doubt.line >= line) && doubt.line <= lastLine);
  const diagnostics = doubts.map((doubt): SampleDiagnostic => ({ ...diagnoseDoubt(doubt), spot: doubt }));
  if (record) diagnostics.push(...ownDiagnostics(sample, record).map(placed));
  else if (interpretation)
    diagnostics.push(
      placed(diagnose(SAMPLE.hexNotation, 'a fragment, which is judged with the one that completes its message')),
    );
  else
    diagnostics.push(
      placed(
        diagnose(
          SAMPLE.unrecognizedSample,
          'not checked: this begins no message of a known protocol. If it is one, name it with --protocol or --spec',
        ),
      ),
    );

  const spec = record && isOwn && deservesSecondOpinion(sample, record) ? specOf(record.protocol) : undefined;
  for (const { text, ...range } of record && spec ? secondOpinion(record, spec).disagreements : [])
    diagnostics.push(placed(diagnose(SAMPLE.decodersDisagree, text, range)));

  const claims = claimsOf(sample, document, isOwn ? record : undefined);
  for (const claim of claims) {
    if (claim.outcome !== 'fails') continue;
    const column = Math.max(0, document.lines[claim.line - 1]?.indexOf(claim.text) ?? 0);
    const spot = { line: claim.line, column, width: claim.text.length };
    diagnostics.push({
      ...diagnose(claim.problem, claim.explanation, claim.range, claim.fix),
      spot,
      bytesSpot: claim.range && spotOf(claim.range),
    });
  }
  const has = (severity: Severity): boolean => diagnostics.some((diagnostic) => diagnostic.severity === severity);
  return {
    line,
    protocol: interpretation?.protocol.name ?? 'unknown',
    op: record?.op,
    kind: record?.kind,
    size,
    verdict: has('error') ? 'error' : has('warning') ? 'warning' : 'ok',
    diagnostics: diagnostics.sort((a, b) => a.spot.line - b.spot.line),
    claims,
  };
}

/** The decoder's diagnostics, without those that only the zeros of a placeholder cause. */
function ownDiagnostics({ unknown, interpretation }: Sample, record: TrafficRecord): Diagnostic[] {
  const tree = record.tree();
  const problems = interpretation?.protocol.catalogue().allProblems ?? [];
  const isAboutUnknown = ({ offset, size = 0 }: Diagnostic): boolean =>
    offset !== undefined && unknown.some((range) => overlap({ offset, size }, range));
  // If a placeholder stands for a length or a type, nothing behind it can be judged.
  const standsForContent = ({ offset, size }: Range): boolean => {
    const holder = pathTo(tree, offset, size).at(-1);
    return (
      holder !== undefined && !holder.children && holder.field.shape !== 'framing' && holder.field.name !== 'undecoded'
    );
  };
  const lostFrom = unknown.find((range) => !standsForContent(range))?.offset ?? Number.POSITIVE_INFINITY;
  return record.diagnostics.flatMap((diagnostic) => {
    const { code, offset = -1 } = diagnostic;
    if (problems.some((problem) => problem.code === code && problem.breaksPeers) && offset < lostFrom)
      return [{ ...diagnostic, severity: 'error' as const }];
    if (code === SAMPLE.unknownBytes.code)
      return [
        offset === lostFrom
          ? { ...diagnostic, text: `${diagnostic.text}; the fields behind it are not checked` }
          : diagnostic,
      ];
    if (code === COMMON.leftover.code && unknown.length === 0) return [{ ...diagnostic, severity: 'error' as const }];
    return offset >= lostFrom || isAboutUnknown(diagnostic) ? [] : [diagnostic];
  });
}

/** The descriptions are of what real peers send, so they have nothing to add on a message known to be otherwise. */
function deservesSecondOpinion({ unknown, written }: Sample, record: TrafficRecord): boolean {
  const isInDoubt = record.diagnostics.some(
    ({ severity, category }) => severity !== 'info' && category !== 'behaviour',
  );
  return unknown.length === 0 && !written.isAbridged && !record.message.dialect && !isInDoubt;
}

function claimsOf(
  { written, offset, size, unknown }: Sample,
  document: Document,
  record: TrafficRecord | undefined,
): Claim[] {
  const rows = written.rows.filter((row) => row.offset >= offset && row.offset < offset + size);
  const fields = record && new FieldClaims(record, unknown);
  const claims = rows.flatMap(({ line, comment, ...range }) =>
    comment && fields ? fields.ofComment(line, comment, { offset: range.offset - offset, size: range.size }) : [],
  );
  const isFirst = offset === 0 || rows.length === 0;
  const { blocks } = written;
  for (const [index, block] of blocks.entries()) {
    if (!(index === 0 ? isFirst : rows.some(({ line }) => line === block.rows[0]?.line))) continue;
    const own = new WrittenBytes([block]).bytes.length;
    const sizes = written.isAbridged
      ? []
      : index === 0
        ? [blocks.length > 1 ? size : written.bytes.length, size, own]
        : [own];
    const below = document.lineBelow(block);
    const total = below && /^\W*total\b/i.test(below.text) ? [below] : [];
    const list = index === 0 ? document.listAbove(block) : [];
    const isCount = ({ text }: { text: string }): boolean => /\d\s?bytes\b/i.test(text);
    const caption = [
      ...list.filter(isCount),
      ...document.captionOf(block).filter(({ text }) => !/^\W*total\b/i.test(text) || list.length > 0),
    ];
    claims.push(...countClaims([...new Map(caption.map((it) => [it.line, it])).values()], sizes, blocks.length > 1));
    claims.push(
      ...countClaims(
        total,
        index === blocks.length - 1 && sizes.length > 0 ? [written.bytes.length, own] : sizes,
        true,
      ),
    );
    for (const item of list.filter((it) => !isCount(it)))
      claims.push(fields?.ofListItem(item) ?? { ...item, outcome: 'unchecked' });
  }
  return claims.sort((a, b) => a.line - b.line);
}

/** From a secret's first byte to the end of its line, where a comment or a text column would show it again. */
function maskSecrets({ written, offset, record }: Sample, lines: string[]): void {
  for (const secret of record?.message.secrets ?? []) {
    for (const row of written.rows) {
      const start = Math.max(row.offset, offset + secret.offset);
      if (start >= Math.min(row.offset + row.size, offset + secret.offset + secret.size)) continue;
      const { line, column } = written.spotOf({ offset: start, size: 1 });
      const text = lines[line - 1] ?? '';
      lines[line - 1] = text.slice(0, column) + text.slice(column).replace(/\S/g, '*');
    }
  }
}
