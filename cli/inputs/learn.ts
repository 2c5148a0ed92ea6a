import type { Lessons } from '../../dissectors/engine/settings.ts';
import { learnFrom } from '../../records/learn.ts';
import type { PipelineSettings } from '../../records/streams/shared-state.ts';
import { warn } from '../printing/stderr.ts';
import { UsageError } from '../usage-error.ts';
import { openSource } from './open-source.ts';
import { namedInputs } from './text-file.ts';

/** What the captures of `--learn` teach. */
export async function learn(
  paths: readonly string[],
  keylog: string | undefined,
  settings: PipelineSettings,
): Promise<Lessons> {
  if (paths.includes('-')) throw new UsageError('--learn takes a file, not stdin');
  for (const path of paths) namedInputs.add(path);
  const sources = paths.map((path) => openSource({ keylog }, { paths: [path], limits: settings.limits }, warn));
  return learnFrom(await Promise.all(sources), settings, warn);
}
