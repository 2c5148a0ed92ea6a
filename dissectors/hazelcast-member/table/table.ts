import { CLASSES } from './classes.ts';

/** Indexed on first use, and each line parsed only when it is needed, to keep start-up short. */
let lines: Map<number, string> | undefined;
const factories = new Map<number, Map<number, string>>();

function namesIn(line: string): Map<number, string> {
  const [, factory, ...classes] = line.split(' ');
  return new Map(classes.map((one) => [Number.parseInt(one, 10), `${factory}.${one.slice(one.indexOf(':') + 1)}`]));
}

/** Such as `Map.PutOperation`. */
export function className(factoryId: number, classId: number): string | undefined {
  const known = factories.get(factoryId);
  if (known) return known.get(classId);
  lines ??= new Map(
    CLASSES.trim()
      .split('\n')
      .map((line) => [Number.parseInt(line, 10), line]),
  );
  const line = lines.get(factoryId);
  return line === undefined ? undefined : factories.set(factoryId, namesIn(line)).get(factoryId)?.get(classId);
}

export function classNames(): string[] {
  return CLASSES.trim()
    .split('\n')
    .flatMap((line) => [...namesIn(line).values()]);
}
