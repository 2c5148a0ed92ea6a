import { readFileSync } from 'node:fs';
import { print } from '../printing/output.ts';

export async function licenses(): Promise<number> {
  // The build puts them beside the bundle.
  const texts = ['LICENSE', 'THIRD-PARTY-LICENSES'].map((name) => readFileSync(new URL(name, import.meta.url), 'utf8'));
  await print(() => `gridtap\n\n${texts.join('')}`);
  return 0;
}
