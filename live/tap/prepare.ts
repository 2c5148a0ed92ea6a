/** What the command and the library both do to start a tap. */

import { formatFor } from '../../capture/writer/file-format.ts';
import type { PipelineSettings } from '../../records/streams/shared-state.ts';
import { targetsIn } from './faults.ts';
import type { FaultRule, Plan } from './plan.ts';

/** Adds the names that the rules mention. */
export function withTargetsOf(rules: readonly FaultRule[], settings: PipelineSettings): PipelineSettings {
  return { ...settings, names: [...(settings.names ?? []), ...targetsIn(rules)] };
}

export function planOf(given: PipelineSettings, changes: Omit<Plan, 'settings' | 'forced'>): Plan {
  const { protocols: _, forced, decoder: __, renameClient: ___, ...settings } = given;
  return { ...changes, settings, forced: forced?.name };
}

export function backlogBytesOf({ limits }: PipelineSettings): number {
  return Math.min(limits.tapBacklogBytes, 2 ** 30);
}

/** For a tap that may change messages. */
export function warnOfLostNotices(recording: string | undefined, warn: (text: string) => void): void {
  if (recording !== undefined && !formatFor(recording).hasComments)
    warn(`${recording} will lack the notices of what the tap changed, since classic pcap has no comments; use .pcapng`);
}
