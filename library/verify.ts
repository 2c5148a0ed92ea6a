import { readFile } from 'node:fs/promises';
import { causeOf } from '../capture/capture-error.ts';
import type { JsonVerdict } from '../output/verdicts.ts';
import { decodeText } from '../records/text/decode-text.ts';
import { type DocumentSource, GridtapError, type VerifyOptions } from './api.ts';
import { translated } from './errors.ts';
import { holdErrors } from './inputs.ts';
import { OPTIONS_OF, refuseUnknown } from './known-options.ts';
import { asJson } from './plain.ts';
import { setUp } from './run.ts';

const FORMS = ['message', 'value', 'frames'];

/** A verdict on each hex sample in the documents, as `gridtap verify --format json` prints them. */
export async function verify(
  documents: DocumentSource | readonly DocumentSource[],
  options: VerifyOptions = {},
): Promise<JsonVerdict[]> {
  holdErrors([], options);
  try {
    refuseUnknown(options, OPTIONS_OF.verify);
    if (options.as !== undefined && !FORMS.includes(options.as))
      throw new GridtapError(`the option "as" takes one of ${FORMS.join(', ')}, not "${options.as}"`);
    const { documentChecker, refuseUnlessText } = await import('./work/verification.ts');
    const { jsonVerdict } = await import('../output/verdicts.ts');
    const { settings, warn, signal } = await setUp(options);
    const check = documentChecker(settings, options.as);
    const all: JsonVerdict[] = [];
    for (const document of [documents].flat()) {
      const { name, text } = await read(document);
      // The verdicts so far would pass for those of all.
      if (signal?.aborted) throw new GridtapError(`interrupted before ${name} was checked`);
      refuseUnlessText(name, text);
      const { verdicts, remark } = check(text);
      if (remark) warn(`${name}: ${remark}`);
      for (const verdict of verdicts) all.push(asJson(jsonVerdict(name, verdict)));
    }
    return all;
  } catch (error) {
    throw translated(error);
  }
}

async function read(document: DocumentSource): Promise<{ name: string; text: string }> {
  if (typeof document !== 'string') {
    if (typeof document?.text !== 'string') throw new GridtapError('a document is a path, or { text }');
    return { name: document.name ?? 'text', text: decodeText(Buffer.from(document.text)) };
  }
  const bytes = await readFile(document).catch((error: unknown) => {
    throw new GridtapError(`cannot open ${document}: ${causeOf(error)}`);
  });
  return { name: document, text: decodeText(bytes) };
}
