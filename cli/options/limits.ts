import { type Limits, limitsWith } from '../../records/limits.ts';
import { parseCount } from '../../records/text/parse-quantities.ts';

export function parseLimits(given: readonly string[] = []): Limits {
  return limitsWith(
    given.map((setting) => {
      const [name = '', value] = setting.split('=');
      return [name, value === undefined ? Number.NaN : parseCount(`--limit ${name}`, value)];
    }),
  );
}
