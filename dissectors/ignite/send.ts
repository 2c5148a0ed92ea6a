import { type Call, failed, lookUpNames, type Script, type Sender, type Verb } from '../engine/send.ts';
import { SettingError } from '../engine/settings.ts';
import { join, LE, type Part } from '../engine/write.ts';
import { cacheId } from './hashes.ts';
import { CACHE_FLAG } from './operations/shared.ts';
import { NEWEST, SINCE } from './session.ts';
import { handshake, string, typed } from './write.ts';

const OP = { getOrCreateCache: 1052, binaryType: 3002 } as const;
/** The server then needs no class of a stored object. */
const KEEP_BINARY = 1;
const NO_SUCH_CACHE = 1000;
const TTL_UNCHANGED = -2;
const ALL_COPIES = LE.i32(0);

function cache({ target, ttl }: Call): Buffer {
  const expiry = ttl === undefined ? [] : [ttl, ttl, TTL_UNCHANGED].map(LE.i64);
  return join(LE.i32(cacheId(target)), KEEP_BINARY | (ttl === undefined ? 0 : CACHE_FLAG.expiryPolicy), ...expiry);
}

type Request = [code: number, ...body: Part[]];

const REQUESTS = {
  get: (call): Request => [1000, cache(call), typed(call.key)],
  put: (call): Request => [1001, cache(call), typed(call.key), typed(call.value)],
  remove: (call): Request => [1016, cache(call), typed(call.key)],
  size: (call): Request => [1020, cache(call), ALL_COPIES],
  list: (): Request => [1050],
} satisfies Partial<Record<Verb, (call: Call) => Request>>;

function* script(call: Call): Script {
  let minor = NEWEST;
  let login = yield handshake(minor, call.login);
  const offered = /^1\.([0-6])\.0$/.exec(`${failed(login) && login.fields.version}`);
  if (offered) {
    minor = Number(offered[1]);
    login = yield handshake(minor, call.login);
  }
  if (failed(login)) return { answer: login, advice: 'see --user and --password' };
  if (call.ttl !== undefined && minor < SINCE['1.6.0'])
    throw new SettingError(`--ttl needs Ignite's protocol 1.6.0, and this server speaks 1.${minor}.0`);
  let id = 0;
  const request = (...[code, ...body]: Request): Buffer => LE.sized(LE.i16(code), LE.i64(++id), ...body);

  if (call.create) {
    const answer = yield request(OP.getOrCreateCache, string(call.target));
    if (failed(answer)) return { answer };
  }
  const answer = yield request(...REQUESTS[call.verb as keyof typeof REQUESTS](call));
  yield* lookUpNames(answer, (name) => {
    const [kind, typeId] = name.split(' ');
    return kind === 'cache' ? undefined : request(OP.binaryType, LE.i32(Number(typeId)));
  });
  const { value } = answer.message;
  const advice = failed(answer) && answer.fields.status === NO_SUCH_CACHE ? '--create makes the cache' : undefined;
  return { answer, value, isMiss: call.verb === 'remove' && value === false, advice };
}

export const sender: Sender = {
  hasTargets: true,
  verbs: { get: ['create'], put: ['ttl', 'create'], remove: ['create'], size: ['create'], list: [] },
  script,
};
