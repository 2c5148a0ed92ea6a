import fc from 'fast-check';
import { expect, test } from 'vitest';
import { findSecrets } from '../../dissectors/engine/secrets/find.ts';
import { sqlTokens } from '../../dissectors/engine/sql-tokens.ts';
import { runs } from '../support/runs.ts';

test('the kinds of tokens', () => {
  const sql = `/* it's */ select "a""b", N'c''d', $$e'$$, 1.5e3 -- f\nfrom t where g<>?1 and h='cut`;
  expect([...sqlTokens(sql)].map(({ kind, start, end }) => `${kind} ${sql.slice(start, end)}`).join('|')).toBe(
    `comment  it's |word select|name a""b|symbol ,|string c''d|symbol ,|string e'|symbol ,|number 1.5e3|comment  f|` +
      'word from|word t|word where|word g|symbol <>|marker ?1|word and|word h|symbol =|string cut',
  );
});

// SECRET is a secret column and HIDDEN its value; PLAIN is another column and SHOWN its value.
const STATEMENTS = [
  'insert into PLAIN ( PLAIN , SECRET ) values ( SHOWN , HIDDEN )',
  'insert into PLAIN . PLAIN ( SECRET , PLAIN ) values ( HIDDEN , SHOWN ) , ( lower ( HIDDEN ) , f ( SHOWN , SHOWN ) )',
  'insert into PLAIN ( PLAIN , SECRET ) select SHOWN , HIDDEN union all select SHOWN , HIDDEN from PLAIN where PLAIN = SHOWN',
  'insert into PLAIN ( PLAIN , SECRET ) values ( ( select SHOWN from PLAIN ) , HIDDEN )',
  'sink into PLAIN ( PLAIN , PLAIN , SECRET ) values ( array [ SHOWN , SHOWN ] , SHOWN , HIDDEN )',
  'merge into PLAIN ( PLAIN , SECRET ) key ( PLAIN ) values ( SHOWN , HIDDEN )',
  'merge into PLAIN using ( values ( SHOWN , HIDDEN ) ) as s ( PLAIN , SECRET ) on PLAIN = SHOWN',
  'merge into PLAIN using PLAIN on PLAIN = SHOWN when not matched then insert ( PLAIN , SECRET ) values ( SHOWN , HIDDEN )',
  'with s ( SECRET , PLAIN ) as ( values ( HIDDEN , SHOWN ) ) select * from s',
  'update PLAIN set SECRET = HIDDEN , PLAIN = SHOWN where PLAIN = SHOWN',
  'update PLAIN u set u . SECRET = case when PLAIN then HIDDEN else HIDDEN || HIDDEN end , PLAIN = SHOWN',
  'select SECRET , SHOWN from PLAIN where ( SECRET = HIDDEN ) and PLAIN like SHOWN',
  'select * from PLAIN where PLAIN in ( select PLAIN from PLAIN where HIDDEN = SECRET ) or PLAIN = SHOWN',
  'select * from PLAIN where lower ( SECRET ) not in ( HIDDEN , HIDDEN ) and PLAIN between SHOWN and SHOWN',
  'delete from PLAIN where SECRET is not distinct from cast ( HIDDEN as varchar ( 20 ) ) and PLAIN <> SHOWN',
  'insert into PLAIN ( PLAIN , SECRET ) select * from table ( a int = ( HIDDEN ) , p varchar ( 9 ) = ( HIDDEN ) )',
  'insert into PLAIN ( SECRET , PLAIN ) select p , SHOWN from ( values ( HIDDEN , HIDDEN ) ) where PLAIN = SHOWN',
  'update PLAIN set ( PLAIN , SECRET ) = ( SHOWN , HIDDEN ) where PLAIN = SHOWN',
  'update PLAIN set SECRET = case when PLAIN = SHOWN then HIDDEN when SECRET = HIDDEN then HIDDEN end',
  'alter table PLAIN alter column SECRET set default HIDDEN',
  'select * from PLAIN where SECRET >= HIDDEN and length ( SECRET ) > 8 and PLAIN < SHOWN',
  'create user PLAIN with password HIDDEN',
  'alter user PLAIN identified by HIDDEN',
  "create mapping PLAIN type jdbc options ( 'user' = SHOWN , 'ssl.password' = HIDDEN )",
  'select SECRET from PLAIN where PLAIN = SHOWN',
  'drop table if exists PLAIN',
  'begin',
  'set streaming on',
];

const quoted = (...names) =>
  fc.tuple(fc.constantFrom(...names), fc.constantFrom('', '"', '`')).map(([name, quote]) => quote + name + quote);
const content = fc
  .array(fc.constantFrom(...`x Y 7 ' " \` \\ ; , ( ) ? = -- /* */ $$ [*] é \n`.split(' '), ' '), { minLength: 1 })
  .map((parts) => parts.join('').replaceAll("'", "''"));
const blank = fc.constantFrom(' ', ' ', '\n', '\t', '/**/', "/* it's; ( */", ' -- a "b\n', ' // ?\r\n');

const script = (hidden) => {
  const parts = {
    SECRET: quoted('password', 'PWD', 'api_key', 'accessToken'),
    PLAIN: fc.oneof(quoted('name', 't1'), fc.constantFrom('"it\'s"', '"a,b)"', '"values"')),
    SHOWN: fc.oneof(
      content.map((text) => `'${text}'`),
      fc.constant('17'),
    ),
    HIDDEN: hidden,
  };
  const word = (it) => parts[it] ?? fc.constantFrom(it, it.toUpperCase());
  const statement = fc.oneof(
    ...STATEMENTS.map((it) => fc.tuple(...it.split(' ').flatMap((part) => [blank, word(part)]))),
  );
  return fc.array(statement, { minLength: 1, maxLength: 4 }).map((all) => all.map((it) => it.join('')).join(';'));
};
const planted = script(content.map((text) => `'«${text}»'`));
const unmarked = (text) => text.replace(/[«»]/g, '');
const marked = (text) =>
  findSecrets(text).ranges.reduceRight(
    (all, { offset, size }) =>
      `${all.slice(0, offset)}«${all.slice(offset, offset + size)}»${all.slice(offset + size)}`,
    text,
  );

test('in any script, the planted secrets are masked and nothing else is', () => {
  fc.assert(
    fc.property(planted, (expected) => {
      expect(marked(unmarked(expected))).toBe(expected);
    }),
    runs(1000),
  );
});

function expectCovered(text) {
  const plain = unmarked(text);
  const shown = [...plain];
  for (const { offset, size } of findSecrets(plain).ranges) shown.fill('', offset, offset + size);
  [...text.matchAll(/«([^»]*)/g)].forEach(({ 1: secret, index }, count) => {
    expect(shown.slice(index - 2 * count, index - 2 * count + secret.length).join('')).toBe('');
  });
}

test('so are they when the script is cut short, or quoted in an error', () => {
  // Where a value comes before its name, a cut takes the evidence. Half of a doubled quote reads as the closing one.
  const namedFirst = planted.filter((sql) => !/using|»'[^«]*=/i.test(sql));
  fc.assert(
    fc.property(namedFirst, fc.nat(), (sql, cut) =>
      expectCovered(sql.slice(0, cut % (sql.length + 1)).replace(/'+$/, '')),
    ),
    runs(300),
  );
  fc.assert(
    fc.property(planted, (sql) =>
      expectCovered(`Syntax error in SQL statement "${sql.replaceAll('"', '""')} "; expected "("`),
    ),
    runs(300),
  );
});

test("a marker makes the arguments secret only in a secret's place", () => {
  fc.assert(
    fc.property(script(fc.constantFrom('«?»', '«?1»', '«$2»')), (sql) => {
      expect(findSecrets(unmarked(sql))).toEqual({ ranges: [], isInArguments: sql.includes('«') });
    }),
    runs(300),
  );
});
