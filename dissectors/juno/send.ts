import type { Call, Datum, Script, Sender } from '../engine/send.ts';
import { SettingError } from '../engine/settings.ts';
import { message, metadata, payload, requestId, sourceInfo, timeToLive } from './write.ts';

const OPCODES = { get: 0x02, put: 0x04, remove: 0x05 } as const;
const LONGEST = { namespace: 0xff, key: 0xffff, 'application name': 0x7f } as const;

function bytesOf({ type, value }: Datum): Buffer {
  if (type === 'string' || type === 'json' || type === 'hex') return Buffer.from(value);
  throw new SettingError(`Juno stores bytes, and has no ${type}; give a string, or hex:`);
}

function fitting<Content extends Buffer | string>(what: keyof typeof LONGEST, content: Content): Content {
  if (Buffer.byteLength(content) <= LONGEST[what]) return content;
  throw new SettingError(`a Juno ${what} has at most ${LONGEST[what]} bytes`);
}

/** The fields are in the order of the Go client. */
function* script({ verb, target, key, value, ttl, source, 'app-name': appName = 'gridtap' }: Call): Script {
  if (ttl !== undefined && ttl % 1000 !== 0) throw new SettingError("Juno's --ttl is in whole seconds");
  const fields = [
    requestId(crypto.randomUUID()),
    ...(ttl === undefined ? [] : [timeToLive(ttl / 1000)]),
    sourceInfo(source.address, source.port, fitting('application name', appName)),
  ];
  const content = payload(fitting('namespace', Buffer.from(target)), fitting('key', bytesOf(key)), bytesOf(value));
  const answer = yield message(1, OPCODES[verb as keyof typeof OPCODES], [metadata(...fields), content]);
  const { value: found, valueSize } = answer.message;
  return { answer, value: verb === 'get' && valueSize === 0 ? '' : found };
}

export const sender: Sender = {
  hasTargets: true,
  verbs: { get: ['ttl', 'app-name'], put: ['ttl', 'app-name'], remove: ['app-name'] },
  script,
};
