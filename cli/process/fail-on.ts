import type { Monitor } from '../../analysis/watch/monitor.ts';
import type { OpenIncident, Watcher } from '../../analysis/watch/watcher.ts';
import type { Severity } from '../../dissectors/engine/catalogue.ts';
import type { FailArguments } from '../options/groups.ts';

const FAILING: Readonly<Record<string, readonly Severity[]>> = { warning: ['warning', 'error'], error: ['error'] };

/** The exit status under `--fail-on`. One that tells of trouble with the run itself is kept. */
export function statusWith(
  status: number,
  findings: readonly { readonly severity: Severity }[],
  { 'fail-on': least }: FailArguments,
): number {
  return status === 0 && findings.some(({ severity }) => FAILING[least ?? '']?.includes(severity)) ? 1 : status;
}

/** Remembers how grave causes and effects were at any time, since an open incident changes. */
export class SeveritiesSeen implements Watcher {
  private readonly seen = new Set<Severity>();

  constructor(private readonly monitor: Pick<Monitor, 'open'>) {}

  get findings(): { severity: Severity }[] {
    return [...this.seen].map((severity) => ({ severity }));
  }

  opened({ incident: { cause, effects } }: OpenIncident): void {
    for (const { severity } of [cause, ...effects]) this.seen.add(severity);
  }

  second(): void {
    for (const open of this.monitor.open) this.opened(open);
  }

  end(): void {
    this.second();
  }
}
