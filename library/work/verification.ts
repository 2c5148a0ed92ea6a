import { existsSync, readFileSync } from 'node:fs';
import { SettingError } from '../../dissectors/engine/settings.ts';
import type { CompiledSpec } from '../../dissectors/kaitai/ksy.ts';
import { SpecParser } from '../../dissectors/kaitai/parser.ts';
import { PROTOCOLS } from '../../dissectors/registry.ts';
import type { PipelineSettings } from '../../records/streams/shared-state.ts';
import { counted } from '../../records/text/quantities.ts';
import type { Form } from '../../verify/reading.ts';
import { type Verification, verifyDocument } from '../../verify/verify.ts';

const MOST_STRAY_NULS = 3;

interface CheckedDocument extends Verification {
  readonly isChecked: boolean;
  /** Nothing shows it to be about a known protocol. */
  readonly isForeign: boolean;
  /** Why it has no verdict to speak of. */
  readonly remark: string | undefined;
}

/** Checks documents, with a second opinion from our own Kaitai descriptions. */
export function documentChecker(settings: PipelineSettings, form?: Form): (text: string) => CheckedDocument {
  const specs = new Map<string, SpecParser | undefined>();
  const specOf = (name: string): SpecParser | undefined => {
    const isOurs = settings.protocols.some((protocol) => protocol.name === name && PROTOCOLS.includes(protocol));
    if (isOurs && !specs.has(name)) specs.set(name, loadOwnSpec(name));
    return specs.get(name);
  };
  return (text) => {
    const verification = verifyDocument(text, settings, specOf, form);
    const { verdicts, subjects } = verification;
    const isChecked = verdicts.some(({ verdict }) => verdict !== 'unchecked');
    const isForeign = !isChecked && subjects.length === 0;
    const foreign = `${counted(verdicts.length, 'sample')} not checked, since nothing shows the document to be about a known protocol; --protocol or --spec names one`;
    const remark = verdicts.length === 0 ? 'no samples found' : isForeign ? foreign : undefined;
    return { ...verification, isChecked, isForeign, remark };
  };
}

export function refuseUnlessText(name: string, text: string): void {
  if (text.startsWith('%PDF-') || text.slice(0, 4096).split('\0').length > MOST_STRAY_NULS + 1)
    throw new SettingError(
      `${name} is not a text file; save a document as Markdown or plain text, and read a capture with "gridtap decode"`,
    );
}

/** One of `specs/`, as the build compiled it. Every bundle lies beside that folder. */
function loadOwnSpec(protocol: string): SpecParser | undefined {
  const file = new URL(`./specs/${protocol}.json`, import.meta.url);
  return existsSync(file) ? new SpecParser(JSON.parse(readFileSync(file, 'utf8')) as CompiledSpec) : undefined;
}
