import { COMMON } from '../dissectors/engine/common.ts';
import type { Diagnostic } from '../dissectors/engine/message.ts';

const hasFix = ({ fix, offset }: Diagnostic): boolean => fix !== undefined && offset !== undefined;
const isOfLength = ({ code }: Diagnostic): boolean => code === COMMON.wrongLength.code;

/** A copy with the fixes made, from the end, so that their offsets hold. */
export function withFixes(bytes: Buffer, diagnostics: readonly Diagnostic[]): Buffer {
  return diagnostics
    .filter(hasFix)
    .sort((a, b) => (b.offset ?? 0) - (a.offset ?? 0))
    .reduce(
      (all, { offset = 0, size = 0, fix = '' }) =>
        Buffer.concat([all.subarray(0, offset), Buffer.from(fix, 'hex'), all.subarray(offset + size)]),
      bytes,
    );
}

/** A length's fix goes by the bytes as they are written. Where other fixes add or take bytes, it has to count those in. */
export function agreeing(
  diagnostics: readonly Diagnostic[],
  bytes: Buffer,
  diagnose: (bytes: Buffer) => readonly Diagnostic[],
): readonly Diagnostic[] {
  const mended = withFixes(
    bytes,
    diagnostics.filter((it) => !isOfLength(it)),
  );
  if (mended.length === bytes.length) return diagnostics;
  const after = diagnose(mended).filter(isOfLength);
  return diagnostics.map((one) => {
    if (!isOfLength(one)) return one;
    const { fix } = after.find(({ offset }) => offset === one.offset) ?? {};
    const remark = fix ? 'the fix counts the other fixes in' : 'it is right once the other fixes are made';
    return fix === one.fix ? one : { ...one, fix, text: `${one.text}; ${remark}` };
  });
}
