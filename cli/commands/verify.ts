import { SettingError } from '../../dissectors/engine/settings.ts';
import { documentChecker, refuseUnlessText } from '../../library/work/verification.ts';
import { verdictJson, verdictText } from '../../output/verdicts.ts';
import { counted, formatCount } from '../../records/text/quantities.ts';
import type { Form } from '../../verify/reading.ts';
import type { Verdict } from '../../verify/verify.ts';
import { readTextInput } from '../inputs/text-file.ts';
import type { DecodingArguments, ListingArguments } from '../options/groups.ts';
import { setUp } from '../options/setup.ts';
import { Output } from '../printing/output.ts';
import { guardOutputs } from '../printing/output-guard.ts';
import { say } from '../printing/stderr.ts';
import { UsageError } from '../usage-error.ts';

export async function verify(
  args: DecodingArguments &
    ListingArguments & { readonly documents: readonly string[]; readonly strict?: boolean; readonly as?: Form },
): Promise<number> {
  const { settings } = await setUp(args);
  const check = documentChecker(settings, args.as);
  guardOutputs({ files: args.documents });
  const output = new Output();
  const all: Verdict[] = [];
  let unreadable = false;
  let hasUncheckedDocument = false;
  for (const path of args.documents) {
    const file = path === '-' ? 'stdin' : path;
    const text = await readDocument(path).catch((error: unknown) => {
      if (!(error instanceof UsageError || error instanceof SettingError)) throw error;
      say(`gridtap: ${error.message}`);
      unreadable = true;
    });
    if (text === undefined) continue;
    const { verdicts, lines, isChecked, isForeign, remark } = check(text);
    hasUncheckedDocument ||= !isChecked;
    for (const verdict of isForeign && args.format !== 'json' ? [] : verdicts)
      output.write(
        args.format === 'json' ? verdictJson(file, verdict) : verdictText(file, verdict, lines, output.paint),
      );
    await output.flush();
    output.throwIfFailed();
    if (remark) say(`${file}: ${remark}`);
    all.push(...verdicts);
  }
  if (all.length > 0 && !output.closed) say(summarize(all));
  const has = (one: Verdict['verdict']): boolean => all.some(({ verdict }) => verdict === one);
  return unreadable ? 2 : Number(has('error') || (args.strict === true && (has('warning') || hasUncheckedDocument)));
}

async function readDocument(path: string): Promise<string> {
  const text = await readTextInput(path);
  refuseUnlessText(path, text);
  return text;
}

function summarize(verdicts: readonly Verdict[]): string {
  const count = (verdict: Verdict['verdict']): string =>
    formatCount(verdicts.filter((one) => one.verdict === verdict).length);
  const unchecked = verdicts.flatMap(({ claims }) => claims).filter(({ outcome }) => outcome === 'unchecked').length;
  return `${counted(verdicts.length, 'sample')}: ${count('ok')} ok, ${count('warning')} with warnings, ${count('error')} with errors, ${count('unchecked')} not checked; ${counted(unchecked, 'claim')} unchecked`;
}
