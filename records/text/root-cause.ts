const LONGEST_READ = 8192;
const CAUSED_BY = /[;\n]?\s*caused by:?\s+/i;
/** The package in front of an exception's name, and the word "class" that Ignite puts before that. */
const PACKAGE = /(?:\bclass )?\b(?:[a-z]\w*\.)+(?=[A-Z][\w$]*(?:Exception|Error)\b)/g;

/** The last of a chain of exceptions, with their names short. */
export function rootCauseOf(error: string): string {
  const last = error.slice(-LONGEST_READ).split(CAUSED_BY);
  const root = last.length > 1 ? (last.at(-1) as string) : error.slice(0, LONGEST_READ);
  const [line = ''] = root.split(/\n\s*at /);
  return line.replace(PACKAGE, '').trim() || error;
}
