import { counted } from '../records/text/quantities.ts';
import { clip, printable, spaces, widthOf } from '../records/text/terminal-text.ts';
import type { Claim } from '../verify/claims/claim.ts';
import type { Spot } from '../verify/hex/block.ts';
import type { SampleDiagnostic, Verdict } from '../verify/verify.ts';
import type { JsonDiagnostic, JsonRecord } from './record/json-types.ts';
import type { Paint } from './text/colour.ts';
import { stringify } from './text/json-values.ts';
import { SEVERITY_TONES, type Tone } from './text/tone.ts';

const EXCERPT_WIDTH = 160;
const LEAD_IN = 40;

const withOutcome = (claims: readonly Claim[], outcome: Claim['outcome']): Claim[] =>
  claims.filter((claim) => claim.outcome === outcome);

/** The public form of a verdict; docs/json.md describes it. */
export interface JsonVerdict {
  readonly file: string;
  /** The sample's first line of hex. */
  readonly line: number;
  readonly protocol: string;
  readonly op?: string;
  readonly kind?: JsonRecord['kind'];
  readonly size: number;
  readonly verdict: 'ok' | 'warning' | 'error' | 'unchecked';
  readonly diagnostics: readonly (JsonDiagnostic & { readonly line: number; readonly column: number })[];
  readonly claims: { readonly held: number; readonly failed: number; readonly unchecked: number };
}

export function jsonVerdict(file: string, { diagnostics: placed, claims, ...verdict }: Verdict): JsonVerdict {
  const diagnostics = placed.map(({ spot, bytesSpot: _, ...diagnostic }) => ({
    ...diagnostic,
    line: spot.line,
    column: spot.column + 1,
  }));
  const count = (outcome: Claim['outcome']): number => withOutcome(claims, outcome).length;
  return {
    file,
    ...verdict,
    diagnostics,
    claims: { held: count('holds'), failed: count('fails'), unchecked: count('unchecked') },
  };
}

export function verdictJson(file: string, verdict: Verdict): string {
  return `${stringify(jsonVerdict(file, verdict))}\n`;
}

/** A line for the sample, and its findings as a compiler would print them. */
export function verdictText(file: string, verdict: Verdict, lines: readonly string[], paint: Paint): string {
  const { line, protocol, op, kind, size, claims, diagnostics } = verdict;
  if (verdict.verdict === 'unchecked')
    return paint(
      `${printable(file)}:${line}: not checked: ${counted(size, 'byte')} of no known protocol`,
      'dim',
    ).concat('\n');
  const unchecked = withOutcome(claims, 'unchecked');
  const uncheckedLines = [...new Set(unchecked.map((claim) => claim.line))];
  const tally = [
    claims.length > unchecked.length &&
      `${withOutcome(claims, 'holds').length} of ${counted(claims.length - unchecked.length, 'claim')} true`,
    unchecked.length > 0 && `${unchecked.length} unchecked (line ${uncheckedLines.join(', ')})`,
  ];
  const what = `${[protocol, op && clip(op, 80), kind !== 'part' && kind].filter(Boolean).join(' ')}, ${[counted(size, 'byte'), ...tally].filter(Boolean).join(', ')}`;
  const outcome =
    verdict.verdict === 'ok'
      ? paint('ok', 'ok')
      : paint(verdict.verdict === 'error' ? 'wrong' : 'doubtful', SEVERITY_TONES[verdict.verdict]);
  const details = diagnostics.map((diagnostic) => diagnosticText(printable(file), diagnostic, size, lines, paint));
  return `${paint(`${printable(file)}:${line}:`, 'strong')} ${outcome}: ${what}\n${details.join('')}${diagnostics.some(({ severity }) => severity !== 'info') ? '\n' : ''}`;
}

function diagnosticText(
  file: string,
  { spot, bytesSpot, severity, text, code, fix, offset = 0, size }: SampleDiagnostic,
  sampleSize: number,
  lines: readonly string[],
  paint: Paint,
): string {
  const tone = SEVERITY_TONES[severity];
  const head = `${file}:${spot.line}:${spot.column + 1}: ${paint(`${severity}:`, tone)} ${printable(text)} ${paint(`[${code}]`, 'dim')}\n`;
  if (severity === 'info') return head;
  const bytes = fix?.toUpperCase().replace(/..(?!$)/g, '$& ');
  const advice = bytesSpot
    ? `for that they would be ${bytes}`
    : size === 0
      ? `insert ${bytes} ${offset < sampleSize ? 'before' : 'after'} this`
      : bytes
        ? `should be ${bytes}`
        : 'remove this';
  const note = fix === undefined ? '' : advice;
  const spots = bytesSpot && bytesSpot.line !== spot.line ? [spot, bytesSpot] : [bytesSpot ?? spot];
  return head + spots.map((one) => excerpt(one, lines, one === spots.at(-1) ? note : '', tone, paint)).join('');
}

function excerpt(
  { line, column, width }: Spot,
  lines: readonly string[],
  note: string,
  tone: Tone,
  paint: Paint,
): string {
  const whole = (lines[line - 1] ?? '').replaceAll('\t', ' ');
  const start = column + width > EXCERPT_WIDTH ? Math.max(0, column - LEAD_IN) : 0;
  const indent = widthOf(printable(whole.slice(start, column)));
  const marks = '^'.repeat(Math.max(1, Math.min(width, EXCERPT_WIDTH - indent)));
  const gutter = `${line}`.padStart(6);
  return `${paint(`${gutter} |`, 'dim')} ${clip(whole.slice(start).trimEnd(), EXCERPT_WIDTH)}\n${paint(`${spaces(gutter.length)} |`, 'dim')} ${spaces(indent)}${paint(`${marks} ${note}`.trimEnd(), tone)}\n`;
}
