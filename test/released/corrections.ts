/**
 * The differences that are meant. Each names the releases, every place (a question and a path in its answer), and how
 * the value may have changed. A place where that no longer holds fails the test, as any other difference does.
 */
import { isDeepStrictEqual } from 'node:util';

const [FIRST, SECOND] = ['74c0ea5', '039b666'];
const placesIn = (question, ...paths) => paths.map((path) => `${question}: ${path}`);
const became =
  (...pairs) =>
  (was, now) =>
    pairs.some((pair) => isDeepStrictEqual(pair, [was, now]));

const EVENTS = [4, 5, 6, 31];
const SLOW_QUERY = 'findings[slow-query]';
const ATTRIBUTE = 'bytes, with ranges.returns[2].tree[5].children[3]';

const WRONG_RESULTS = [
  {
    reason:
      'An event was given the age of its subscription as `latency`, and so passed for slow. `latencyUs` still has it.',
    releases: [FIRST, SECOND],
    places: placesIn('-e on hazelcast-map.pcap', ...EVENTS.map((n) => `rows[${n - 1}].latency`)),
    holds: (_, now) => now === '',
  },
  {
    reason: 'For the same reason, a filter on `latency` selected those events.',
    releases: [FIRST, SECOND],
    places: placesIn('the filter status == error || latency > 5ms', 'rows'),
    holds: (was, now) =>
      isDeepStrictEqual(
        now,
        was.filter(({ n }) => !EVENTS.includes(Number(n))),
      ),
  },
  {
    reason: '`keys` was empty for a reply that lists keys.',
    releases: [FIRST, SECOND],
    places: [
      ...placesIn('-e on hazelcast-map.pcap', 'rows[103].keys'),
      ...placesIn('-e on ignite-sql.pcap', 'rows[35].keys', 'rows[39].keys'),
    ],
    holds: became(['', '2'], ['', '0,1,2,3'], ['', '4,5,6']),
  },
  {
    reason: 'So was `keyTypes`, and so were both for Ignite 3.',
    releases: [SECOND],
    places: [
      ...placesIn('-e on hazelcast-map.pcap', 'rows[103].keyTypes'),
      ...placesIn('-e on ignite-sql.pcap', 'rows[35].keyTypes', 'rows[39].keyTypes'),
      ...placesIn(
        '-e on ignite3-tables.pcap',
        ...[43, 65].flatMap((row) => [`rows[${row}].keys`, `rows[${row}].keyTypes`]),
      ),
    ],
    holds: (was, now) => was === '' && /^(?:(?:\d+|int|long),?)+$/.test(now),
  },
  {
    reason: "A client's statistics were masked from `credentials.principal` to their end, though they hold no secret.",
    releases: [SECOND],
    places: [
      ...placesIn('records of hazelcast-map.pcap', 'records[10].fields.clientAttributes'),
      ...placesIn('records of hazelcast-sql.pcap', 'records[10].fields.clientAttributes'),
      ...placesIn('records of hazelcast-types.pcap', 'records[12].fields.clientAttributes'),
      ...placesIn(
        '-e on hazelcast-map.pcap',
        'rows[10].fields',
        'rows[10].hazelcast.content',
        'rows[10].hazelcast.clientAttributes',
      ),
      ...placesIn(
        'ranges of hazelcast-map.pcap',
        'records[10].fields.clientAttributes',
        'records[10].tree[3].value',
        'records[10].tree[3].children[1].value',
      ),
    ],
    holds: (was, now) => now.replace(/principal=null,.*?usedMemory=\d+/, 'principal=********') === was,
  },
  {
    reason:
      "A slow query's filter selected every run of the statement, quick or slow. It now selects the slow replies.",
    releases: [SECOND],
    places: [
      ...placesIn('report on ignite-slow-sql.pcap', `${SLOW_QUERY}.selected`),
      ...placesIn('report on ignite3-auth.pcap', `${SLOW_QUERY}.selected`),
    ],
    holds: became(['49 50 91 92 133 134', '50 92 134'], ['5 6', '6']),
  },
  {
    reason:
      'Five changes of the schema each took the same second, and were told as five problems. They are one finding.',
    releases: [SECOND],
    places: placesIn(
      'report on ignite3-tables.pcap',
      SLOW_QUERY,
      ...['records', 'end', 'examples', 'selected'].map((it) => `${SLOW_QUERY}.${it}`),
    ),
    holds(was, now) {
      const ALL = [4, 6, 8, 82, 88];
      if (now === undefined) return ALL.includes(was.records?.[0]);
      if (Array.isArray(now))
        return isDeepStrictEqual(
          now.map((it) => it.record ?? it),
          ALL,
        );
      return [ALL.join(' '), '2026-12-21T09:49:10.150171Z'].includes(now);
    },
  },
  {
    reason: 'A wrong cluster name and a wrong password were told as one refusal. The second has a finding of its own.',
    releases: [FIRST],
    places: placesIn(
      'report on hazelcast-logins.pcap',
      'findings[refused-login].records',
      'findings[refused-login].selected',
    ),
    holds: became([[2, 4], [2]], ['1 2 3 4', '1 2']),
  },
  {
    reason: 'The first sample makes seven claims, and one of them was not counted.',
    releases: [FIRST],
    places: placesIn('verify', 'records[0].claims.held'),
    holds: became([6, 7]),
  },
  {
    reason: "A login's attributes may hold a token, and were shown without --show-secrets.",
    releases: [FIRST],
    places: [
      ...placesIn('records of ignite-auth.pcap', 'records[2].fields.userAttributes[0].value'),
      ...placesIn('library', 'bytes, with ranges.returns[2].fields.userAttributes[0].value'),
      ...placesIn('library', ...['value', 'meaning', 'children'].map((it) => `${ATTRIBUTE}.children[1].${it}`)),
    ],
    holds: (_, now) => now === '********' || now === undefined,
  },
];

/** Release 039b666 had changed these already, and today's answers are the same as its own. */
const CHANGED_BETWEEN_RELEASES = [
  {
    reason: 'A LocalDate was bytes that were not understood. No value can be both that object and the later string.',
    releases: [FIRST],
    places: placesIn(
      'records of ignite-types.pcap',
      'records[170].value',
      'records[170].fields.value',
      'records[173].value',
      'records[173].fields.result',
    ),
    holds: (was, now) => was.$type === 'java-marshalled' && now === '2024-02-29',
  },
  {
    reason: "In the tree, the name of a login's attribute no longer repeats the `meaning` that its first child has.",
    releases: [FIRST],
    places: placesIn('library', `${ATTRIBUTE}.children[0].meaning`),
    holds: became(['string', undefined]),
  },
];

export const CORRECTIONS = [...WRONG_RESULTS, ...CHANGED_BETWEEN_RELEASES];
