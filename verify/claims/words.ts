/** Short forms and synonyms that documents use in the names of fields and constants. */
const SAME_AS: Readonly<Record<string, string>> = {
  msg: 'message',
  len: 'length',
  size: 'length',
  req: 'request',
  resp: 'response',
  reply: 'response',
  ver: 'version',
  val: 'value',
  ns: 'namespace',
  operation: 'op',
  identifier: 'id',
  application: 'app',
  str: 'string',
  int: 'integer',
  bool: 'boolean',
  auth: 'authentication',
  success: 'ok',
  successful: 'ok',
};

/** The words of a name, however it is written: `request_id`, `RequestID`, `Request id`. */
export function wordsOf(name: string): string[] {
  const words =
    name
      .replace(/(?<=[a-z\d])(?=[A-Z])/g, ' ')
      .toLowerCase()
      .match(/[a-z\d]+/g) ?? [];
  return words.map((word) => (Object.hasOwn(SAME_AS, word) ? (SAME_AS[word] as string) : word));
}

/** Those of an operation's name, without the prefix that Ignite's documents give it. */
export const opWords = (name: string): string[] => wordsOf(name).filter((word) => word !== 'op');

export function areAmong(words: readonly string[], others: readonly string[]): boolean {
  return words.length > 0 && words.every((word) => others.includes(word));
}

/** Also where one is written as a single word and the other as several. */
export function areSame(words: readonly string[], others: readonly string[]): boolean {
  return (
    words.length > 0 && (words.join('') === others.join('') || (areAmong(words, others) && areAmong(others, words)))
  );
}
