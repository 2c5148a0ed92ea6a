import type { Lessons } from '../dissectors/engine/settings.ts';
import { runSource } from './run-source.ts';
import type { Source } from './sources/source.ts';
import type { PipelineSettings } from './streams/shared-state.ts';

/**
 * Reads other captures for their names and schemas alone. What it gives is plain data, so that each later run, in
 * whichever thread, begins with the same knowledge and with none of those captures' connections, cursors or calls.
 */
export async function learnFrom(
  sources: readonly Source[],
  given: PipelineSettings,
  warn: (text: string) => void,
  signal?: AbortSignal,
): Promise<Lessons> {
  const lessons = new Map<string, Map<unknown, unknown>>();
  for (const source of sources) {
    const tables: [name: string, entries: () => Iterable<readonly [unknown, unknown]>][] = [];
    const settings: PipelineSettings = {
      ...given,
      names: undefined,
      noWaiting: true,
      offerTable: (name, entries) => tables.push([name, entries]),
    };
    for await (const _ of runSource(source, { record: () => {} }, { settings, warn, signal }));
    let hasTaught = false;
    for (const [name, entries] of tables)
      for (const [key, item] of entries()) {
        lessons.set(name, (lessons.get(name) ?? new Map()).set(key, item));
        hasTaught = true;
      }
    if (!hasTaught && !signal?.aborted)
      warn(`${source.name} has no names or schemas to learn; they pass when a client starts`);
  }
  return lessons;
}
