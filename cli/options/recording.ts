import type { Monitor } from '../../analysis/watch/monitor.ts';
import { type Recordings, recordIncidents } from '../../output/watch/incident-recorder.ts';
import type { Source } from '../../records/sources/source.ts';
import { parseCount } from '../../records/text/parse-quantities.ts';
import { say, warn } from '../printing/stderr.ts';
import { UsageError } from '../usage-error.ts';
import type { RecordArguments } from './groups.ts';
import type { Setup } from './setup.ts';

/** What `--record` and `--record-limit` ask for, which may be nothing. */
export function recordingsFor(
  args: RecordArguments,
  source: Source,
  monitor: Monitor,
  { settings }: Setup,
): Recordings {
  const { record: folder, 'record-limit': size } = args;
  if (folder === undefined && size !== undefined) throw new UsageError('--record-limit needs --record DIR');
  if (folder === undefined) return { settings, pathOf: () => undefined };
  if (folder === '' || folder === '-') throw new UsageError('--record takes a directory');
  const limit = size === undefined ? undefined : parseCount('--record-limit', size);
  return recordIncidents(source, monitor, settings, { folder, limit, say, warn });
}
