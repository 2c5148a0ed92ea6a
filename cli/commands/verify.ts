import type { SpecParser } from '../../dissectors/kaitai/parser.ts';
import { PROTOCOLS } from '../../dissectors/registry.ts';
import { verdictJson, verdictText } from '../../output/verdicts.ts';
import { counted, formatCount } from '../../records/text/quantities.ts';
import type { Form } from '../../verify/reading.ts';
import { type Verdict, verifyDocument } from '../../verify/verify.ts';
import { loadOwnSpec } from '../inputs/load-spec.ts';
import { readTextInput } from '../inputs/text-file.ts';
import type { DecodingArguments, ListingArguments } from '../options/groups.ts';
import { setUp } from '../options/setup.ts';
import { Output } from '../printing/output.ts';
import { guardOutputs } from '../printing/output-guard.ts';
import { say } from '../printing/stderr.ts';
import { UsageError } from '../usage-error.ts';

const MOST_STRAY_NULS = 3;

export async function verify(
  args: DecodingArguments &
    ListingArguments & { readonly documents: readonly string[]; readonly strict?: boolean; readonly as?: Form },
): Promise<number> {
  const { settings } = await setUp(args);
  const specs = new Map<string, SpecParser | undefined>();
  const specOf = (name: string): SpecParser | undefined => {
    const isOurs = settings.protocols.some((protocol) => protocol.name === name && PROTOCOLS.includes(protocol));
    if (isOurs && !specs.has(name)) specs.set(name, loadOwnSpec(name));
    return specs.get(name);
  };
  guardOutputs({ files: args.documents });
  const output = new Output();
  const all: Verdict[] = [];
  let unreadable = false;
  let hasUncheckedDocument = false;
  for (const path of args.documents) {
    const file = path === '-' ? 'stdin' : path;
    const text = await readDocument(path).catch((error: unknown) => {
      if (!(error instanceof UsageError)) throw error;
      say(`gridtap: ${error.message}`);
      unreadable = true;
    });
    if (text === undefined) continue;
    const { verdicts, lines, subjects } = verifyDocument(text, settings, specOf, args.as);
    const isChecked = verdicts.some(({ verdict }) => verdict !== 'unchecked');
    const isForeign = !isChecked && subjects.length === 0;
    hasUncheckedDocument ||= !isChecked;
    for (const verdict of isForeign && args.format !== 'json' ? [] : verdicts)
      output.write(
        args.format === 'json' ? verdictJson(file, verdict) : verdictText(file, verdict, lines, output.paint),
      );
    await output.flush();
    output.throwIfFailed();
    if (verdicts.length === 0) say(`${file}: no samples found`);
    else if (isForeign)
      say(
        `${file}: ${counted(verdicts.length, 'sample')} not checked, since nothing shows the document to be about a known protocol; --protocol or --spec names one`,
      );
    all.push(...verdicts);
  }
  if (all.length > 0 && !output.closed) say(summarize(all));
  const has = (one: Verdict['verdict']): boolean => all.some(({ verdict }) => verdict === one);
  return unreadable ? 2 : Number(has('error') || (args.strict === true && (has('warning') || hasUncheckedDocument)));
}

async function readDocument(path: string): Promise<string> {
  const text = await readTextInput(path);
  if (text.startsWith('%PDF-') || text.slice(0, 4096).split('\0').length > MOST_STRAY_NULS + 1)
    throw new UsageError(
      `${path} is not a text file; save a document as Markdown or plain text, and read a capture with "gridtap decode"`,
    );
  return text;
}

function summarize(verdicts: readonly Verdict[]): string {
  const count = (verdict: Verdict['verdict']): string =>
    formatCount(verdicts.filter((one) => one.verdict === verdict).length);
  const unchecked = verdicts.flatMap(({ claims }) => claims).filter(({ outcome }) => outcome === 'unchecked').length;
  return `${counted(verdicts.length, 'sample')}: ${count('ok')} ok, ${count('warning')} with warnings, ${count('error')} with errors, ${count('unchecked')} not checked; ${counted(unchecked, 'claim')} unchecked`;
}
