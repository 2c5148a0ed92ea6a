import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import {
  type Episode,
  gravityIn,
  type Incident,
  identityAndSeverityOf,
  identityOf,
  isHarmful,
  lastSeen,
  partsOf,
} from '../episode.ts';
import { groupBy, least, most } from '../numbers.ts';
import type { OpenIncident } from './watcher.ts';

/** An incident closes once it has not been seen for so long. */
const QUIET_MICROS = 10e6;
/** One that keeps coming back stays open for twice its latest pause, so that it does not flap. */
const DAMPING = { afterReturns: 2, shortPauseMicros: 25e6, longPauseMicros: 300e6 };
/** Evidence that spans less is a single event, after which there is no recovery to see. */
const MOMENT_MICROS = 1e6;
/** What is merely unusual, and another name for what is open, must hold so long before it is told. */
const STEADY_MICROS = 2e6;
/** Evidence may be this old when it first shows. */
const LATE_MICROS = 5e6;
/** A harmless change that began longer ago is no news. */
const STALE_MICROS = 35e6;
const MOST_OPEN = { ofACode: 5, remembered: 1000 };

/** From when traffic left its baseline until that was last seen. */
interface Harm {
  readonly onset: number;
  readonly seenAt: number;
}

interface Followed extends OpenIncident {
  incident: Incident;
  seenAt: number;
  blindUntil?: number;
  hasLeftBaseline: boolean;
  readonly quietMicros: number;
  /** How often it has come back soon after it closed. */
  readonly returns: number;
  /** The codes under which it has been told, and those of its effects. None of them is news. */
  readonly codes: Set<string>;
}
const codeOf = ({ cause }: Incident): string => cause.figures.code;

/** Calls that fail between members will mostly show at the clients in a moment, where they are better named. */
const isUrgent = (incident: Incident): boolean =>
  isHarmful(incident) && !(incident.cause.isBetweenMembers && incident.cause.survivesGaps);

/** Harm lasts as long as any of its harmful parts. */
function seenAt(incident: Incident): number {
  const parts = partsOf(incident);
  return most(isHarmful(incident) ? parts.filter(({ severity }) => severity !== 'info') : parts, lastSeen);
}

/** The same incident under the name that it was told by. */
function ledBy(code: string, incident: Incident): Incident | undefined {
  const cause = incident.effects.find(({ figures }) => figures.code === code);
  return cause && { ...incident, cause, effects: partsOf(incident).filter((it) => it !== cause) };
}

/** Whether a new conclusion is about the same trouble, though it may name another cause. */
function overlaps(known: Incident, found: Incident): boolean {
  const shares = (a: Episode, b: Episode): boolean =>
    (['servers', 'clients', 'targets'] as const).some((names) => a.evidence.shares(names, b.evidence));
  return partsOf(found).some(
    (part) =>
      identityOf(part) === identityOf(known.cause) ||
      ((isHarmful(found) || part.figures.code === codeOf(known)) &&
        part.evidence.span.touches(known.cause.evidence.span) &&
        shares(part, known.cause)),
  );
}

/** Follows incidents from one conclusion to the next, and decides when each opens and closes. */
export class OpenIncidents {
  /** The gravest first. */
  open: Followed[] = [];
  private count = 0;
  /** What has been concluded but not told yet, and since when. */
  private pending = new Map<string, number>();
  private readonly closed = new BoundedMap<string, Pick<Followed, 'seenAt' | 'returns'> & { micros: number }>(
    MOST_OPEN.remembered,
  );
  private readonly settled = new BoundedMap<string, number>(MOST_OPEN.remembered);
  private readonly closedCodes: string[] = [];
  /** That of the harmful changes that are open, or were while those have been. */
  harm: Harm | undefined;

  constructor(private readonly announce: (change: 'opened' | 'closed', open: OpenIncident, now: number) => void) {}

  /** Once the last of its changes has closed. */
  takeEndedHarm(): Harm | undefined {
    const { harm } = this;
    if (this.open.some(({ hasLeftBaseline }) => hasLeftBaseline)) return undefined;
    this.harm = undefined;
    return harm;
  }

  /** Whether it was part of an incident that has closed, and has not been seen since. It is the cause of nothing new. */
  isSettled(episode: Episode): boolean {
    return lastSeen(episode) <= (this.settled.get(identityOf(episode)) ?? 0);
  }

  /** The codes that have closed since it was last asked, and that no open incident has. */
  takeClosedCodes(): Set<string> {
    const open = new Set(this.open.flatMap(({ codes }) => [...codes]));
    return new Set(this.closedCodes.splice(0).filter((code) => !open.has(code)));
  }

  /** Whether something is about to open or to close. */
  needsNews(now: number): boolean {
    return this.pending.size > 0 || this.open.some((it) => now - it.seenAt >= it.quietMicros - STEADY_MICROS);
  }

  /** Whether an open incident has a part of this severity and identity. */
  tells(name: string): boolean {
    return this.open.some(({ incident }) => partsOf(incident).some((it) => identityAndSeverityOf(it) === name));
  }

  /** A recovery cannot be seen in a time that was not. */
  keepOpen(now: number): void {
    for (const known of this.open) if (!known.incident.cause.survivesGaps) known.blindUntil = now;
  }

  turnBack(now: number): void {
    for (const known of this.open) known.seenAt = known.blindUntil = now;
    this.harm = undefined;
    this.settled.clear();
    this.closed.clear();
  }

  /** `since` is the time of the conclusion before. Nothing waits to be told at the last one. */
  update(incidents: readonly Incident[], now: number, since: number, isLast: boolean): void {
    const waiting = this.pending;
    this.pending = new Map();
    const isSteady = (incident: Incident): boolean => {
      const name = identityOf(incident.cause);
      if (isLast || now - (waiting.get(name) ?? now) >= STEADY_MICROS) return true;
      this.pending.set(name, waiting.get(name) ?? now);
      return false;
    };
    const isNews = (incident: Incident): boolean => {
      const name = identityOf(incident.cause);
      const isFresh = waiting.has(name) || seenAt(incident) >= since - LATE_MICROS;
      const isStale = !isHarmful(incident) && now - (incident.cause.leftBaselineAt ?? now) > STALE_MICROS;
      return isFresh && !isStale && seenAt(incident) > (this.closed.get(name)?.seenAt ?? 0) + LATE_MICROS;
    };

    for (const [incident, known] of this.matched(incidents)) {
      const [first] = known;
      const isGraver = first !== undefined && gravityIn(incident) < gravityIn(first.incident);
      const isOnlyNowHarmful = isHarmful(incident) && !known.some((it) => isHarmful(it.incident));
      if (!first) {
        if (isNews(incident) && (isUrgent(incident) || isSteady(incident))) this.tell(incident, [], now);
      } else if (isOnlyNowHarmful || (isGraver && !first.codes.has(codeOf(incident)))) {
        if (isNews(incident)) this.tell(incident, known, now);
      } else if (isHarmful(incident) === isHarmful(first.incident)) {
        for (const one of known) one.seenAt = Math.max(one.seenAt, seenAt(incident));
        if (codeOf(incident) === codeOf(first.incident)) {
          first.incident = incident;
          for (const { figures } of incident.effects) first.codes.add(figures.code);
          if (known.length > 1 && isSteady(incident)) for (const one of known.slice(1)) this.close(one, now, first.id);
        } else if (first.codes.has(codeOf(incident)) || incident.cause.restates === codeOf(first.incident))
          first.incident = ledBy(codeOf(first.incident), incident) ?? first.incident;
        else if (isSteady(incident)) this.tell(incident, known, now);
      }
    }
    for (const known of this.open) {
      this.keepBaseline(known);
      if (now - Math.max(known.seenAt, known.blindUntil ?? 0) >= known.quietMicros) this.close(known, now);
    }
    this.open.sort((a, b) => gravityIn(a.incident) - gravityIn(b.incident));
  }

  /** Each incident with the open ones that it continues: first by identity, and then by time and place. */
  private matched(incidents: readonly Incident[]): Map<Incident, Followed[]> {
    // An earlier spell of the same trouble is over.
    const latestFirst = [
      ...groupBy(
        incidents.toSorted((a, b) => seenAt(b) - seenAt(a)),
        ({ cause }) => identityOf(cause),
      ).values(),
    ].flatMap((spells) => spells.slice(0, 1));
    const matches = new Map(
      incidents.filter((it) => latestFirst.includes(it)).map((it): [Incident, Followed[]] => [it, []]),
    );
    const isSame = (known: Incident, found: Incident): boolean => identityOf(found.cause) === identityOf(known.cause);
    const isAlike = (known: Incident, found: Incident): boolean =>
      codeOf(known) === codeOf(found) && overlaps(known, found);
    const left = new Set(this.open);
    for (const fits of [isSame, isAlike, overlaps])
      for (const known of left) {
        const found = latestFirst.find((it) => seenAt(it) >= known.seenAt - LATE_MICROS && fits(known.incident, it));
        if (found && left.delete(known)) matches.get(found)?.push(known);
      }
    return matches;
  }

  private tell(incident: Incident, replaced: readonly Followed[], now: number): void {
    const code = codeOf(incident);
    const alike = this.open.filter((it) => codeOf(it.incident) === code && !replaced.includes(it));
    if (alike.filter((it) => isHarmful(it.incident) === isHarmful(incident)).length >= MOST_OPEN.ofACode) return;
    const earlier = this.closed.get(identityOf(incident.cause));
    const pause = now - (earlier?.seenAt ?? 0);
    const isLastingHarm = isHarmful(incident) && (earlier?.micros ?? 0) >= MOMENT_MICROS;
    const isBack = pause < (isLastingHarm ? DAMPING.shortPauseMicros : DAMPING.longPauseMicros);
    const returns = earlier && isBack ? earlier.returns + 1 : 0;
    const told: Followed = {
      ...{ id: ++this.count, openedAt: now, incident, seenAt: seenAt(incident), returns },
      quietMicros: returns >= (isHarmful(incident) ? DAMPING.afterReturns : 1) ? 2 * pause : QUIET_MICROS,
      hasLeftBaseline: replaced.some((it) => it.hasLeftBaseline),
      codes: new Set([
        ...partsOf(incident).map(({ figures }) => figures.code),
        ...replaced.flatMap(({ codes }) => [...codes]),
      ]),
    };
    this.open.push(told);
    this.announce('opened', told, now);
    for (const known of replaced) this.close(known, now, told.id);
  }

  private close(known: Followed, now: number, replacedBy?: number): void {
    this.open = this.open.filter((it) => it !== known);
    const { seenAt, returns, incident } = known;
    if (replacedBy === undefined) {
      this.closed.set(identityOf(incident.cause), { seenAt, returns, micros: incident.cause.evidence.span.micros });
      for (const part of partsOf(incident)) this.settled.set(identityOf(part), seenAt);
      this.closedCodes.push(...known.codes);
    }
    this.announce('closed', { ...known, replacedBy }, now);
  }

  private keepBaseline(known: Followed): void {
    const { incident, seenAt } = known;
    const onset = least(partsOf(incident), ({ leftBaselineAt = Number.POSITIVE_INFINITY }) => leftBaselineAt);
    known.hasLeftBaseline ||= isHarmful(incident) && Number.isFinite(onset);
    if (known.hasLeftBaseline)
      this.harm = { onset: this.harm?.onset ?? onset, seenAt: Math.max(seenAt, this.harm?.seenAt ?? 0) };
  }
}
