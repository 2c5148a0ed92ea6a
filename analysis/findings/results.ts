/** Judges a reply, or a cursor's pages together: by its size, and by the round trips that it took. */

import { microsBetween } from '../../capture/stream.ts';
import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import type { RequestStub, TrafficRecord } from '../../records/record.ts';
import { caseOf } from '../case.ts';
import { rowsOf } from '../counts/statements.ts';
import { type Episode, episodeOf } from '../episode.ts';
import { excerpt } from '../excerpt.ts';
import { followsAtClient } from './support/follows.ts';
import { type Rule, WAITS } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';
import { LikeWork, Work, type WorkSize } from './support/work.ts';

const LARGE = { bytes: 4e6, rows: 100_000 };
const LARGE_SCAN = { bytes: 1e6, rows: 10_000 };
/** The clients' own page sizes are 1,024 rows and more. A page of large rows is worth its round trip. */
const SMALL_PAGE = { bytes: 16_000, rows: 50 };
const MANY_PAGES = 50;
const LONG_MICROS = 1e6;
const SLOWER_FACTOR = 5;
/** Pages that have no cursor belong together if they follow each other within this. */
const PAGE_GAP_MICROS = 1e6;
/** Those that were opened longest ago make room, and their later pages count as a new result. */
const MOST_OPEN = 10_000;

export interface ResultFigures {
  readonly code: 'large-result' | 'small-pages';
  readonly largest: WorkSize;
  readonly isUnfiltered: boolean;
  readonly before?: WorkSize;
}

class Result extends Work {
  isUnfiltered = false;
  /** The part of its time that the client waited for pages. */
  waitedMicros = 0;

  get isLarge(): boolean {
    const { bytes, rows } = this.isUnfiltered ? LARGE_SCAN : LARGE;
    return this.bytes >= bytes || this.rows >= rows;
  }

  get hasSmallPages(): boolean {
    return this.rows <= SMALL_PAGE.rows * this.trips && this.bytes <= SMALL_PAGE.bytes * this.trips;
  }
}

function judge(code: ResultFigures['code'], like: LikeWork<Result>): Episode<ResultFigures>[] {
  const { evidence, largest, before, filter } = like;
  if (!largest) return [];
  const { subject, size, isUnfiltered, micros, waitedMicros } = largest;
  // A client that takes its time over each page is not kept waiting by their size.
  const isSlower = before !== undefined && micros >= SLOWER_FACTOR * before.micros;
  // One export, read in pages, hurts nobody unless others wait for it.
  const isExport = largest.isLarge && evidence.count === 1 && size.trips > 1;
  const isHarmful = largest.isLarge ? !isExport : micros >= LONG_MICROS && (isSlower || 2 * waitedMicros >= micros);
  return episodeOf(
    evidence,
    isHarmful ? 'warning' : 'info',
    subject,
    { code, largest: size, isUnfiltered, before },
    filter,
  );
}

export function results(traffic: TrafficState): Rule<ResultFigures> {
  const large = traffic.groups(() => new LikeWork<Result>());
  const inSmallPages = traffic.groups(() => new LikeWork<Result>());
  const inFullPages = traffic.groups((): { latest?: Result } => ({}));
  const open = new BoundedMap<string, Result>(MOST_OPEN);

  function resultOf(record: TrafficRecord, { cursor, statement, traits }: RequestStub): Result {
    const { at, op, target, connection, message } = record;
    const id = cursor ?? (message.facts?.opens?.type === 'cursor' ? message.facts.opens.id : undefined);
    const isPaged = traits.scans === 'in-pages';
    const identity = isPaged
      ? excerpt(`${connection.clientHost} ${connection.service} ${op} ${target}`)
      : id && `${connection.conn} ${id}`;
    const known = identity === undefined ? undefined : open.get(identity);
    const continues = known && (isPaged ? !(microsBetween(known.latest, at) > PAGE_GAP_MICROS) : cursor !== undefined);
    if (identity && message.facts?.closes) open.delete(identity);
    if (continues) return known;
    const result = new Result(caseOf(record), statement);
    result.isUnfiltered = traits.scans !== undefined;
    if (identity && !message.facts?.closes) open.set(identity, result);
    return result;
  }

  function countSmallPages(result: Result): void {
    const like = result.countedIn ?? inSmallPages.of(result.name, result.latest);
    if (like.evidence.count === 0) like.before = inFullPages.get(result.name)?.latest?.size;
    like.add(result, 'micros');
  }

  return {
    codes: ['large-result', 'small-pages'],
    isJudgedByEffects: true,
    explains: ['slow-server', 'slow-requests'],
    explainsAtServer: ['slow-query', 'open-cursor'],
    accountsFor(own, effect) {
      const { code } = effect.figures;
      if (code === 'rate-rise' || code === 'size-change') return followsAtClient(own, effect);
      if (own.figures.code === 'large-result') return undefined;
      return (
        own.severity !== 'info' &&
        WAITS.includes(code) &&
        effect.evidence.onlyClient === own.subject.client &&
        followsAtClient(own, effect)
      );
    },
    result(record) {
      const { request, message, size = 0 } = record;
      if (!request) return;
      const { cursor, statement, traits } = request;
      const rows = rowsOf(record);
      const isPage = cursor !== undefined || traits.scans || message.facts?.opens?.type === 'cursor';
      if (!isPage && size < LARGE_SCAN.bytes && (statement === undefined || rows <= SMALL_PAGE.rows)) return;
      const result = resultOf(record, request);
      result.bytes += size;
      result.rows += rows;
      result.trips++;
      result.latest = record.at;
      result.waitedMicros += record.latencyUs ?? 0;
      // A stream's pages hold what has come meanwhile, so their size is not the client's choice.
      if (result.hasSmallPages && cursor !== undefined && !traits.blocks && rows > 0) {
        if (result.trips >= MANY_PAGES) countSmallPages(result);
      } else if (result.isLarge) (result.countedIn ?? large.of(result.name, record.at)).add(result, 'bytes');
      if (result.trips === 1 && !result.hasSmallPages) inFullPages.of(result.name).latest = result;
    },
    conclude: () => [
      ...large.by(({ largest }) => largest?.bytes ?? 0).flatMap(([like]) => judge('large-result', like)),
      ...inSmallPages.by(({ largest }) => largest?.micros ?? 0).flatMap(([like]) => judge('small-pages', like)),
    ],
  };
}
