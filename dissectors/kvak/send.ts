import { type Call, type Datum, failed, type Script, type Sender } from '../engine/send.ts';
import { SettingError } from '../engine/settings.ts';
import { BE, join } from '../engine/write.ts';
import { VALUE_TYPE } from './fields.ts';
import { packet, TYPE } from './write.ts';

function keyBytes({ type, value }: Datum): Buffer {
  if (type !== 'string' && type !== 'json' && type !== 'hex')
    throw new SettingError(`a KVAK key is a string, not of type ${type}`);
  if (value.length === 0) throw new SettingError('a KVAK server never answers for an empty key');
  return Buffer.from(value);
}

function typed({ type, value }: Datum): Buffer {
  if (type === 'string' || type === 'json') return join(VALUE_TYPE.string, value);
  if (type === 'int') return join(VALUE_TYPE.integer, BE.i32(value));
  if (type === 'bool') return join(VALUE_TYPE.boolean, Number(value));
  throw new SettingError(`a KVAK value is a string, an int: or a bool:, not of type ${type}`);
}

function* script({ verb, key, value, login: { apiKey } }: Call): Script {
  const name = keyBytes(key);
  // The length is in bytes, as the server reads it. The real client counts UTF-16 units.
  const payload = verb === 'put' ? join(BE.i32(name.length), name, typed(value)) : name;
  let id = 0;
  if (apiKey) {
    const answer = yield packet(++id, TYPE.authentication, apiKey);
    if (failed(answer)) return { answer, advice: 'see --api-key' };
  }
  const answer = yield packet(++id, TYPE[verb as keyof typeof TYPE], payload);
  return { answer, value: answer.message.value, advice: apiKey ? undefined : 'see --api-key' };
}

export const sender: Sender = { hasTargets: false, verbs: { get: [], put: [], remove: [] }, script };
