import { expect } from 'vitest';

const isEntry = (value) => value?.key !== undefined && Object.keys(value).length === 2;

/** Puts our value in the brackets that Java uses. Every leaf must be Java's own text as it is. */
function inJavaBrackets(value, brackets) {
  const each = (item) => inJavaBrackets(item, '[]');
  if (Array.isArray(value)) return brackets[0] + value.map(each).join(', ') + brackets[1];
  if (isEntry(value)) return `${each(value.key)}=${each(value.value)}`;
  return value?.$type === 'java.time.DayOfWeek'
    ? value.name
    : typeof value === 'object'
      ? JSON.stringify(value)
      : `${value}`;
}

/** `said` is what JdkValues.java printed. */
export function expectJdkValues(records, said) {
  const written = new Map(records.filter(({ kind }) => kind === 'request').map(({ key, value }) => [key, value]));
  expect(new Set(said.map(({ key }) => key.split(' ')[1])).size).toBeGreaterThan(80);
  const wrong = said.flatMap(({ key, text }) => {
    const [box, list, immutable] = ['an object', 'a list', 'an immutable list'].map((it) =>
      written.get(`${key} in ${it}`),
    );
    const found = [written.get(`${key} alone`), box.content, list[0], immutable[0]];
    const texts = found.map((value) => inJavaBrackets(value, text.startsWith('{') ? '{}' : '[]'));
    const ends = [box.after, list[1], immutable[1]];
    return texts.every((it) => it === text) && ends.every((it) => it === 'end') ? [] : [{ key, text, texts, ends }];
  });
  expect(wrong).toEqual([]);
}
