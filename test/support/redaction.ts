import { gridtap } from './cli.ts';

/** Every command and format that reports on a capture. */
export const reportsOf = (file, other = file) => [
  ...[['--all'], ['--format', 'json'], ['--html', '-']].flatMap((format) => [
    ['stats', file, ...format],
    ['diff', other, file, ...format],
  ]),
  ...['text', 'json'].map((format) => ['watch', file, '--format', format]),
];

export function outputOf(args) {
  const { status, stdout, stderr } = gridtap(args);
  if (stdout === '') throw new Error(`gridtap ${args.join(' ')} ended with ${status}: ${stderr}`);
  return stdout + stderr;
}

/** The passages of `output` that hold one of `texts`: plain, in UTF-16, or either of them in hex. */
export function leaksIn(output, texts) {
  const lower = output.toLowerCase().replaceAll(/\0|\\u0000|\\x00/g, '');
  return texts.flatMap((text) => {
    const inHex = [Buffer.from(text), Buffer.from(text, 'utf16le').subarray(0, -1)].map((it) => it.toString('hex'));
    const forms = [text.toLowerCase(), ...inHex, ...inHex.map((hex) => hex.replace(/..(?!$)/g, '$& '))];
    return forms
      .map((form) => lower.indexOf(form))
      .filter((at) => at >= 0)
      .map((at) => `${text}: ${lower.slice(Math.max(0, at - 120), at + 60)}`);
  });
}
