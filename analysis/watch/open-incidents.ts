import type { Incident } from '../episode.ts';
import { microsOf } from '../windows/sample.ts';
import type { OpenIncident, Watcher } from './watcher.ts';

const QUIET_MICROS = 10e6;

/** Follows incidents from one conclusion to the next. */
export class OpenIncidents {
  open: OpenIncident[] = [];
  private count = 0;

  constructor(private readonly watchers: readonly Watcher[]) {}

  update(incidents: readonly Incident[], now: number): void {
    const before = this.open;
    this.open = incidents
      .filter(({ cause: { evidence } }) => evidence.span.end && now - microsOf(evidence.span.end) < QUIET_MICROS)
      .map((incident) => {
        const known = before.find((it) => it.incident.cause.figures.code === incident.cause.figures.code);
        return known ? { ...known, incident } : { id: ++this.count, openedAt: now, incident };
      });
    const lacking = (some: readonly OpenIncident[], others: readonly OpenIncident[]): OpenIncident[] =>
      some.filter(({ id }) => !others.some((it) => it.id === id));
    for (const watcher of this.watchers) {
      for (const open of lacking(this.open, before)) watcher.opened?.(open, now);
      for (const open of lacking(before, this.open)) watcher.closed?.(open, now);
    }
  }
}
