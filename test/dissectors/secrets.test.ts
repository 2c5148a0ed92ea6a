import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { findSecrets } from '../../dissectors/engine/secrets/find.ts';
import { be32, bytes, le16, le32, le64 } from '../support/bytes.ts';
import { reportOf, scratchFile } from '../support/cli.ts';
import { decode, decodeBare, trafficOf } from '../support/decode.ts';
import { hazelcast, ignite } from '../support/messages.ts';
import { captureOf, Flow } from '../support/packets.ts';
import { runs, stride } from '../support/runs.ts';

/** The text with each secret that was found in «». */
const marked = (text, known) =>
  findSecrets(text, known).ranges.reduceRight(
    (all, { offset, size }) =>
      `${all.slice(0, offset)}«${all.slice(offset, offset + size)}»${all.slice(offset + size)}`,
    text,
  );

test.each([
  "CREATE USER a WITH PASSWORD '«it''s»'",
  "alter user a with password\n\t   '«x y»' -- new",
  "CREATE USER a WITH PASSWORD'«x»'",
  "CREATE USER a WITH PASSWORD /* new */ -- really\n '«x»'",
  'CREATE USER a WITH PASSWORD "«x»"',
  'CREATE USER a WITH PASSWORD $$«x»$$',
  'CREATE USER a WITH PASSWORD «unquoted»',
  "CREATE USER a WITH PASSWORD '«cut sho»",
  "CREATE USER a WITH PASSWORD '«x»'\n  '«y»'",
  'CREATE TABLE users (name VARCHAR(40), password VARCHAR(20))',
  "CREATE USER a IDENTIFIED  BY '«x»'",
  `Syntax error in SQL statement "CREATE USER C WITH PASSWORD [*]'«x»' "; expected "COMMENT, PASSWORD, SALT"`,
  'Syntax error in SQL statement "CREATE USER C WITH PASSWORD ""«x»"" "',
  "SELECT name FROM users WHERE password = '«x»' AND a.token=b.token AND secret_id = other",
  "UPDATE users SET password='«x»', name='y'",
  "CREATE MAPPING m OPTIONS ('a.secret.key'   =   '«x»', 'basic.auth.user.info'='«u:x»', 'size'='5')",
  `CREATE MAPPING m OPTIONS ('sasl.jaas.config'='Module required username="u" password="«x»";')`,
  "CREATE MAPPING m /* it's */ OPTIONS ('url'='host=db password=«x» user=u')",
  "CREATE MAPPING m OPTIONS ('url'='jdbc:postgresql://db/x?password=«x,y»','size'='5')",
  'jdbc:postgresql://db:5432/x?user=u@corp&password=«x»&ssl=true',
  'jdbc:sqlserver://db:1433;user=u;password=«x y»;encrypt=true',
  'Server=db;Pwd={«x;y»};Uid=u',
  'mongodb://app:«p@ss/w»@db:27017/x?appName=a@b',
  'redis://:«x»@db',
  'mongodb://app:«cut-sho»',
  'jdbc:oracle:thin:u/«x»@db:1521/x',
  'app.jar --db.password=«x» -Dapi_key=«y» --token «z» --port 1',
  'hazelcast:\n  license-key: «a b»\n  private-key: |«\n    x\n    y»\n  port: 1',
  'user=u\ndb.pass = «a b»\nport=1',
  '<password>«x»</password><property name="token">«y»</property><p name="secret" value="«z»"/>',
  '{"user": "u", "accessToken": "«x\\"y»", "n": 1}',
  'Config [user=u, password=«x», port=1]',
  'Authorization: «Basic eDp5»',
  'sent Bearer «abcdefgh.1» and «eyJhbGci.eyJzdWIi.c2ln» too',
  '-----BEGIN RSA PRIVATE KEY-----«\nx\n»-----END RSA PRIVATE KEY-----',
  'password«\x09\x03\0\0\0abc»',
  "CREATE USER a PASSWORD '«C:\\»'; CREATE USER b PASSWORD '«x»'",
  "CREATE USER a WITH PASSWORD /* a /* b */ «c» */ '«x»'",
  "CREATE USER a WITH PASSWORD /* a /* b */ '«x»'",
  "CREATE USER a IDENTIFIED WITH plugin BY '«x»'",
  "SET PASSWORD FOR 'a'@'b' = '«x»'",
  "SELECT a FROM t WHERE token IN ('«x»', '«y»') AND pwd = ('«z»') AND a IN ('b')",
  "UPDATE t SET password = HASH('«SHA256»', '«x»'), name = 'a'",
  "SELECT a FROM t WHERE a = 'b' AND '«it''s»' = token",
  "INSERT INTO u (name, password, age, token) VALUES ('a,b', '«x»', 7, «123»), (f(1, 2), '«y»', 8, '«cut»",
  '<password type="plain">«x»</password><token id="1"/><a>b</a>',
  '{"token": ["«x»", "«y»"], "n": 1}',
  'db:\n  password:\n«    x»\n  port: 1',
  'userPwd=«x» dbPass=«y» Bearer «a1» Bearer token',
  `redis://u:«${'x'.repeat(2000)}»@db`,
  'a=1,credentials.principal=null,os.load=2',
  'a=1,credentials.principal=«ada\\,b=c»,os.load=2,token=«x,y»,n=1',
  '{"token":«123»,"n":1,"secret":null,"m":2}',
  "insrt into u (name, password) values ('a', '«x»')",
  "INSERT INTO [u] ([name], [password]) VALUES ('a', '«x»')",
  "from User where lower(token) = '«x»' and name = 'a'",
  'Update failed: password=«x»',
  'Values: password=«x»',
  "insert into u (id, name, password) values ('«a»', '«x»')",
  "name > 'a' AND password >= '«x»' AND token < '«y»'",
  "SQL statement:\nupdate u set password='«x»' [42000-197]",
  "SQL statement:\ninsert into u(id,password) values(20,'«x»' [42001-197]",
  'update u set token = array[«12345»-678]',
  "token IN ('«x»', '«y»') AND a IN ('b')",
  "INSERT INTO u (name, password) VALUES ('a\\'b', '«c\\'d»')",
  `SELECT "password" FROM u WHERE "u"."token" = "v"."token" AND name = 'a'`,
  `INSERT INTO u ("name", "password") SELECT "name", "password" FROM old`,
  "UPDATE u SET token_count = token_count + 1 WHERE name = 'password' AND length(password) > 8",
  'CREATE TABLE t (id INT, password VARCHAR DEFAULT \'«x»\') WITH "backups=1,password=«y»,template=t"',
  "EXECUTE IMMEDIATE 'INSERT INTO u (name, password) VALUES (''a'', ''«x»'')'",
  `Syntax error in SQL statement "INSERT INTO U (""name"", ""password"")\\000aVALUES[*] ('a', '«x»') "; expected "("`,
  `Failed to run "insert into u ("name", "password") values ('a', '«x»')"`,
  `{"sql": "insert into u (\\"name\\", \\"password\\") values ('a', '«x»')", "n": 1}`,
  "\0\0\0(insert into u (name, password) values ('a', '«x»')\0\x01",
  'The user name or password is incorrect [userName=a]',
  'Unexpected token: "FROM" (expected: "[string]")',
  'no entry for token:17 at http://db:8080/a?mail=a@b, bypass=1, compass=2',
  'SELECT password, token FROM users ORDER BY password DESC',
])('in %j', (expected) => {
  expect(marked(expected.replace(/[«»]/g, ''))).toBe(expected);
});

test.each(['token IN (?)', 'password = CAST(? AS VARCHAR)', '? = token'])(
  '%s has its secret among the arguments',
  (it) => {
    expect(findSecrets(`SELECT a FROM t WHERE ${it}`).isInArguments).toBe(true);
    expect(findSecrets(`SELECT a FROM t WHERE ${it.replace(/token|password/, 'b')}`).isInArguments).toBe(false);
  },
);

test.each([
  ["it''s-mine", 'Column "«it\'s-mine»" not found'],
  ['a"b\\c-2026', 'near [«a\\"b\\\\c-2026»]'],
  ['straße-9', 'Column "«STRASSE-9»" not found'],
  ['hunter2-lab', 'USER_«HUNTER2-LAB»_X, at "«hunter»..."'],
  ['ab', 'table "«AB»" in the lab'],
])('a reply that repeats %j', (secret, expected) => {
  expect(marked(expected.replace(/[«»]/g, ''), [Buffer.from(secret).toString('latin1')])).toBe(expected);
});

test.each([
  'token IN (',
  'token = (1,',
  'update /* token ',
  "token'",
  'password a',
  'password, ',
  "password '\\' ",
  '(token) VALUES ',
  'token = f(1,',
])('a statement with a long run of %j', (unit) => {
  const text = `CREATE USER ${unit.repeat(3e5 / unit.length)}`;
  expect(findSecrets(text).ranges.every(({ offset, size }) => offset + size <= text.length)).toBe(true);
});

// A search that went back over what it had seen, or kept a place on the stack for each character, would not end well.
test.each([
  'password /* ',
  'password=',
  "password '",
  '://a:',
  'token',
  'eyJ',
  '<token>',
  'a\npassword: |',
  'token in (',
  ' ',
])('a long run of %j', (unit) => {
  const text = `password ${unit.repeat(3e6 / unit.length)}`;
  expect(findSecrets(text).ranges.every(({ offset, size }) => offset + size <= text.length)).toBe(true);
});

test('any password in a literal is masked whole', () => {
  const blank = fc.array(fc.constantFrom(' ', '\n', '\t', '/* c */', '-- c\n', '[*]')).map((parts) => parts.join(''));
  fc.assert(
    fc.property(blank, fc.string({ minLength: 1 }), (between, password) => {
      const head = `CREATE USER a WITH PASSWORD${between}'`;
      const literal = password.replaceAll("'", "''");
      const [{ offset, size }] = findSecrets(`${head}${literal}'`).ranges;
      expect([offset <= head.length, offset + size >= head.length + literal.length]).toEqual([true, true]);
    }),
    { ...runs(300), examples: [['', "\\' x"]] },
  );
});

const SECRET = 'hunter2-lab';
const LEAK = new RegExp(['hunte', 'r2-la'].flatMap((part) => [part, Buffer.from(part).toString('hex')]).join('|'), 'i');
const shownOf = async (flow, options) =>
  JSON.stringify(await decode(captureOf(flow.segments, options), { ranges: true }));
const igniteFlow = () => new Flow({ port: 10800 }).client(ignite.hello).server(ignite.welcome);
const igniteSql = (text, ...args) =>
  ignite.request(
    1,
    2004,
    le32(0),
    0,
    101,
    le32(1),
    le32(1),
    ignite.string(text),
    le32(args.length),
    args,
    Buffer.alloc(16),
  );
const hazelcastSql = (text, ...args) =>
  hazelcast.request(0x210400, 1, Buffer.alloc(14), hazelcast.frame(0, text), hazelcast.begin, ...args, hazelcast.end);

describe('in a message', () => {
  test('an error that repeats the password alone, in capitals', async () => {
    const flow = igniteFlow()
      .client(igniteSql(`CREATE USER a WITH PASSWORD ${SECRET}`))
      .server(ignite.error(1, `Unexpected token: "${SECRET.toUpperCase()}"`));
    const shown = await shownOf(flow);
    expect(shown).not.toMatch(LEAK);
    expect(shown).toContain('Unexpected token: \\"********\\"');
  });

  test.each([
    [SECRET, `/* it's */ P = '${SECRET}' AND N = 'ada'`, "/* it's */ P = '********' AND N = 'ada'"],
    ["é''s", "P = STRINGDECODE('\\u00e9''s')", "P = STRINGDECODE('********')"],
    ['ada', "ada, 'adam'", "ada, 'adam'"],
  ])('a row that quotes the secret %j', async (secret, plan, expected) => {
    const { capture } = igniteFlow()
      .client(igniteSql(`EXPLAIN SELECT * FROM u WHERE password = '${secret}'`))
      .server(ignite.reply(1, le64(1), le32(1), le32(1), ignite.string(plan), 0));
    const reply = (await decode(capture)).at(-1);
    expect(reply.value).toEqual([[expected]]);
    expect(JSON.stringify(reply)).not.toMatch(LEAK);
  });

  test('the arguments of a statement that has a marker for the password', async () => {
    const statement = 'ALTER USER a WITH PASSWORD ?';
    expect(await shownOf(igniteFlow().client(igniteSql(statement, ignite.string(SECRET))))).not.toMatch(LEAK);
    expect(await shownOf(new Flow().client(hazelcastSql(statement, hazelcast.string(SECRET))))).not.toMatch(LEAK);
    expect(await shownOf(igniteFlow().client(igniteSql('SELECT ?', ignite.string(SECRET))))).toMatch(LEAK);
  });

  test.each([
    [100, 'Too long: ******** (row 7)'],
    [30_000, '********'],
  ])('an error that repeats the last of %i secret arguments', async (count, expected) => {
    const others = Array.from({ length: count }, (_, index) => ignite.string(`other-${100_000 + index}`));
    const request = igniteSql('SELECT 1 FROM u WHERE token IN (?)', ...others, ignite.string(SECRET));
    const flow = igniteFlow();
    for (let at = 0; at < request.length; at += 30_000) flow.client(request.subarray(at, at + 30_000));
    const records = await decode(flow.server(ignite.error(1, `Too long: ${SECRET} (row 7)`)).capture);
    expect(records.find(({ error }) => error).error).toContain(expected);
    expect(JSON.stringify(records)).not.toMatch(LEAK);
  });

  test("an error that repeats a password in Ignite 3's batch", async () => {
    const text = (content) => [0xd9, content.length, content];
    const sized = (...parts) => bytes(be32(bytes(...parts).length), ...parts);
    const head = Buffer.from('3f01c0a65055424c494305cd7530c0c000c40100', 'hex');
    const row = [0xc4, 6 + SECRET.length, 0, 1, 2, 2 + SECRET.length, 15, 0, SECRET];
    const { capture } = new Flow({ port: 10800 })
      .client(sized(head, text('INSERT INTO u (password) VALUES (?)'), 1, 1, 0xc3, row, 0))
      .server(sized(1, 4, 0, 0xd8, 3, Buffer.alloc(16), 1, text('SqlException'), text(`Bad: ${SECRET}`), 0xc0, 0xc0));
    const records = await decode(capture, { protocol: 'ignite3' });
    expect(records.find(({ error }) => error).error).toContain('Bad: ********');
  });

  test('a statement that the capture cut at any byte', async () => {
    const text = `CREATE USER a WITH PASSWORD '${SECRET}'`;
    for (const flow of [igniteFlow().client(igniteSql(text)), new Flow().client(hazelcastSql(text))])
      for (let snap = 90; snap < 160; snap++) expect(await shownOf(flow, { snap })).not.toMatch(LEAK);
  });

  test("a predicate on a secret attribute, and a service call's context", async () => {
    const text = (content) => [be32(content.length), content];
    const equal = hazelcast.data(-2, 1, be32(-20), be32(3), text('password'), be32(-11), text(SECRET));
    const [query] = await decodeBare('hazelcast', hazelcast.request(0x012600, 1, [], hazelcast.frame(0, 'm'), equal));
    expect(query.value).toBe('password = ********');
    const context = [25, le32(2), 1, ['jwt', SECRET, 'trace', '17'].map(ignite.string)];
    const call = ignite.request(1, 7000, ignite.string('s'), 0, le64(0), le32(0), ignite.string('m'), le32(0), context);
    expect((await decodeBare('ignite', call))[0].fields.callContext.map(({ value }) => value)).toEqual([
      '********',
      '17',
    ]);
  });

  test.each([
    ['password BETWEEN ******** AND ********', 2, 'password', [SECRET, SECRET]],
    ['password >= ********', 4, 'password', [SECRET], 1, 0],
    ['tokenCount < 7', 4, 'tokenCount', [7], 0, 1],
    ["name >= 'ada'", 4, 'name', ['ada'], 1, 0],
  ])('a predicate of order is masked as in SQL: %s', async (shown, classId, attribute, operands, ...flags) => {
    const text = (content) => [be32(content.length), content];
    const objects = operands.map((it) => (typeof it === 'string' ? [be32(-11), text(it)] : [be32(-7), be32(it)]));
    const data = hazelcast.data(-2, 1, be32(-20), be32(classId), text(attribute), objects, flags);
    const [query] = await decodeBare('hazelcast', hazelcast.request(0x012600, 1, [], hazelcast.frame(0, 'm'), data));
    expect(query.value).toBe(shown);
    expect(JSON.stringify(query)).not.toContain(SECRET);
  });

  test('stored keys and values stay as they are', async () => {
    const text = `password=${SECRET}`;
    const [first] = await decodeBare('ignite', ignite.put(1, text, ignite.string(text)));
    const [second] = await decodeBare('hazelcast', hazelcast.put(1, text, hazelcast.string(text)));
    expect([first.key, first.value, second.key, second.value]).toEqual([text, text, text, text]);
  });

  test('the bytes are masked where the text is', async () => {
    const [{ diagnostics }] = await decodeBare('hazelcast', hazelcastSql(`é PASSWORD 'ü${SECRET}'`));
    expect(diagnostics.map(({ code }) => code)).not.toContain('internal-error');
    const login = (await trafficOf('samples/hazelcast-logins.pcap')).find(({ message }) => message.secrets);
    expect(login.bytes().toString('latin1')).toMatch(/^(?!.*hunter).*\*{11}/s);
  });
});

const attributes = [25, le32(1), 1, ignite.string('app'), ignite.string('x')];
const text = (content) => hazelcast.frame(0, content);
const loginsWith = (password) => ({
  ignite: ignite.sized(
    1,
    le16(1),
    le16(7),
    le16(0),
    2,
    12,
    le32(1),
    1,
    attributes,
    ['ada', password].map(ignite.string),
  ),
  'ignite 1.2': ignite.sized(1, le16(1), le16(2), le16(0), 2, ['ada', password].map(ignite.string)),
  hazelcast: bytes(
    'CP2',
    hazelcast.request(
      0x100,
      1,
      Buffer.alloc(18, 1),
      ...['dev', 'ada', password, 'JVM', '5', 'c'].map(text),
      hazelcast.begin,
      hazelcast.end,
    ),
  ),
  kvak: bytes(1, be32(1), 1, be32(password.length), password),
});
const LOGINS = loginsWith(SECRET);

test.each(Object.keys(LOGINS))('a %s login holds credentials unless its password is empty', (name) => {
  const isFlagged = (password) => {
    const path = scratchFile('login.pcap', new Flow().client(loginsWith(password)[name]).close().capture);
    const { findings } = reportOf(path, '--protocol', name.split(' ')[0]);
    return findings.some(({ code }) => code === 'clear-text-credentials');
  };
  expect([SECRET, ''].map(isFlagged)).toEqual([true, false]);
});

test.each(Object.entries(LOGINS))('a %s login with any one byte damaged', async (name, login) => {
  const leaks = [];
  const protocol = name.split(' ')[0];
  for (let index = 0; index < login.indexOf(SECRET); index++) {
    for (let byte = index % stride(24); byte < 256; byte += stride(24) * (byte < 64 ? 1 : 16)) {
      // Under these types it is a well-formed request for a key.
      if (name === 'kvak' && index === 5 && (byte === 3 || byte === 7)) continue;
      const { capture } = new Flow().client(Buffer.from(login).fill(byte, index, index + 1)).close();
      if (LEAK.test(JSON.stringify(await decode(capture, { protocol, ranges: true })))) leaks.push([index, byte]);
    }
  }
  expect(leaks).toEqual([]);
});
