/** Fills the catalogues into plugin.lua. */

import { posix, win32 } from 'node:path';
import type { Field } from '../../dissectors/engine/catalogue.ts';
import { commonCatalogue } from '../../dissectors/engine/common.ts';
import { PROTOCOLS } from '../../dissectors/registry.ts';
import { MEMBERS } from '../../records/filter/members.ts';
import '../../records/filter/vocabulary.ts';
import TYPES from './field-types.json' with { type: 'json' };
import { FORM_VERSION, WORDS } from './form.ts';
import { SHOWN_MEMBERS } from './rows.ts';

const MARK = '-- CATALOGUE\n';
const SEEN = new Map(
  Object.entries<string[]>(TYPES).flatMap(([type, names]) => names.map((name) => [name, type] as const)),
);

const quoted = (text: string): string => `"${text.replace(/["\\]/g, '\\$&').replace(/\s/g, ' ')}"`;

/** Wireshark gives a name one type, whereas a catalogue's field takes whatever its decoder reads. */
function typeOf({ name, names, bits }: Field): string {
  return SEEN.get(name) ?? (names || bits ? 'integer' : 'text');
}

export function pluginText(template: string): string {
  const lines = new Map<string, string>();
  const declare = (how: string, name: string, ...words: string[]): void => {
    if (!lines.has(name) && /^[\w-]+(\.[\w-]+)*$/.test(name))
      lines.set(name, `${how}(${[name, ...words].map(quoted).join(', ')})`);
  };
  for (const [name, { domain, description }] of SHOWN_MEMBERS) {
    // An id is a string in a record only because it may have 64 bits.
    const isInteger = domain === 'number' || name === 'id';
    declare('field', name, isInteger ? 'integer' : domain === 'duration' ? 'real' : 'text', description);
  }
  for (const [name, { description }] of MEMBERS)
    if (name.startsWith('diagnostics.')) declare('field', name, 'text', description);
  for (const { name } of PROTOCOLS) declare('field', name, 'text', `A message of ${name}`);
  for (const { allFields, allProblems } of [commonCatalogue, ...PROTOCOLS.map((it) => it.catalogue())]) {
    for (const field of allFields.values()) {
      declare(field.hex || field.bits ? 'hex_field' : 'field', field.name, typeOf(field), field.description);
      for (const [mask, bit] of Object.entries(field.bits ?? {})) declare('flag', `${field.name}.${bit}`, mask);
    }
    for (const { code, severity, category, description } of allProblems)
      declare('problem', code, severity, category, description);
  }
  const words = `local WORDS = { ${WORDS.map(quoted).join(', ')} }`;
  const catalogue = `local VERSION = ${FORM_VERSION}\n${words}\n${[...lines.values()].join('\n')}\n`;
  return template.replaceAll('\r\n', '\n').replace(MARK, () => catalogue);
}

/** The plugin's file in Wireshark's folder for personal Lua plugins, which is the same on Linux and macOS. */
export function pluginPath(platform: string, home: string, env: Readonly<Record<string, string | undefined>>): string {
  if (platform !== 'win32') return posix.join(home, '.local/lib/wireshark/plugins/gridtap.lua');
  const settings = env.WIRESHARK_APPDATA ?? win32.join(env.APPDATA ?? win32.join(home, 'AppData/Roaming'), 'Wireshark');
  return win32.join(settings, 'plugins/gridtap.lua');
}
