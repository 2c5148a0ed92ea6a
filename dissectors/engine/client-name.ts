import type { Message } from './message.ts';
import type { Value } from './value.ts';

const NAMES_CLIENT = /^(?:client|app|application|service)[._-]?name$/i;

/** Ignite's logins have no place for a name, so applications put it among the settings that they may choose freely. */
export function namesClient(setting: string | null): boolean {
  return setting !== null && NAMES_CLIENT.test(setting);
}

/** Takes the client's name from a setting of its login, if that is what the setting holds. */
export function noteClientName(message: Message, setting: string | null, value: Value): Value {
  if (message.software && typeof value === 'string' && namesClient(setting))
    message.software = { clientName: value, ...message.software };
  return value;
}
