import { Readable } from 'node:stream';
import { KeyLog } from '../capture/tls/key-log.ts';
import { SettingError } from '../dissectors/engine/settings.ts';
import { learnFrom } from '../records/learn.ts';
import { inputOf } from '../records/sources/byte-input.ts';
import { CaptureSource } from '../records/sources/capture-source.ts';
import type { Source } from '../records/sources/source.ts';
import type { PipelineSettings } from '../records/streams/shared-state.ts';
import type { ByteSource, Captures, Options } from './api.ts';
import { warnerOf } from './settings.ts';

/** A stream that fails before its turn would end the process. Its error is thrown when it is read. */
export function holdErrors(inputs: readonly unknown[], { learn = [] }: Options): void {
  for (const input of [...inputs.flat(), ...learn]) if (input instanceof Readable) input.on('error', () => {});
}

export function openCaptures(captures: Captures, { limits }: PipelineSettings, options: Options): Source {
  const all: readonly ByteSource[] = Array.isArray(captures) ? [...new Set(captures)] : [captures];
  if (all.length === 0) throw new SettingError('the list of captures is empty');
  const inputs = all.map((it) => {
    // Bytes in memory can be read again, as a file can.
    if (it instanceof Uint8Array) return { ...inputOf(it), size: it.length };
    if (typeof it === 'string') return inputOf(it === '-' ? './-' : it);
    if (it?.[Symbol.asyncIterator]) return inputOf(it);
    throw new SettingError('a capture is a path, a Uint8Array, or an async iterable of Uint8Array chunks');
  });
  return new CaptureSource(inputs, limits, keyLogOf(options));
}

/** The settings with what the captures of `learn` teach. */
export async function withLessons(
  settings: PipelineSettings,
  options: Options,
  signal = options.signal,
): Promise<PipelineSettings> {
  const teachers = (options.learn ?? []).map((it) => openCaptures(it, settings, options));
  return { ...settings, lessons: await learnFrom(teachers, settings, warnerOf(options), signal) };
}

export function keyLogOf({ keylog = '' }: Options): KeyLog {
  const keyLog = new KeyLog();
  keyLog.add(keylog);
  return keyLog;
}
