import { epochMicros, microsBetween, type Timestamp } from '../../capture/stream.ts';
import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import type { TrafficRecord } from '../record.ts';

/** In the traffic's time. */
const LONGEST_WAIT_MS = 2000;
/** By the wall clock, from the first tick that finds a record held. Less than a tick, so that the next one ends it. */
const LIVE_WAIT_MS = 50;
/** Traffic whose time runs this much faster than the clock is a file in a pipe, or a backlog. */
const CATCHING_UP = 2;
const MOST_RECORDS = 10_000;
const MOST_BYTES = 32 * 2 ** 20;
/** Forgetting a name is harmless: it is only waited for again. */
const MOST_NAMES = 2 * MOST_RECORDS;

interface Held {
  readonly record: TrafficRecord;
  readonly bytes: number;
  /** The names that this record is the first to lack. */
  names: string[];
  /** By the wall clock, where there is one. */
  since: number | undefined;
  readonly afterwards: (() => void)[];
}

/** Holds records back, in order, for a name that tends to pass just after the message that needs it. */
export class NameWait {
  private held: Held[] = [];
  private first = 0;
  private bytes = 0;
  private lastTick: { readonly nowMs: number; readonly newest: Timestamp | undefined } | undefined;
  private readonly waitedFor = new BoundedMap<string, true>(MOST_NAMES);

  constructor(private readonly emit: (record: TrafficRecord) => void) {}

  add(record: TrafficRecord): void {
    const names = record.message.missingNames && this.claimNames(record);
    if (this.held.length === 0 && !names?.length) {
      this.emit(record);
      return;
    }
    record.detach();
    const bytes = Math.max(record.size ?? 0, record.message.footprint / 2);
    this.held.push({ record, bytes, names: names ?? [], since: undefined, afterwards: [] });
    this.bytes += bytes;
    this.release(
      (oldest) =>
        this.held.length - this.first > MOST_RECORDS ||
        this.bytes > MOST_BYTES ||
        microsBetween(oldest.record.at, record.at) > LONGEST_WAIT_MS * 1000,
    );
  }

  /** Runs `action` once the records that are now held have been handed on. */
  afterHeld(action: () => void): void {
    const last = this.held.at(-1);
    if (last) last.afterwards.push(action);
    else action();
  }

  /** On a live source somebody waits for the records, and the name may never come. */
  tick(nowMs: number): void {
    for (const held of this.held) held.since ??= nowMs;
    const { lastTick } = this;
    const newest = this.held.at(-1)?.record.at;
    this.lastTick = { nowMs, newest };
    const trafficMs = lastTick?.newest && newest ? microsBetween(lastTick.newest, newest) / 1000 : 0;
    const isCatchingUp = trafficMs > CATCHING_UP * (nowMs - (lastTick?.nowMs ?? nowMs));
    this.release(({ since = nowMs }) => nowMs - since >= (isCatchingUp ? LONGEST_WAIT_MS : LIVE_WAIT_MS));
  }

  /** Takes the time up to which records have been added, and gives that up to which they have been handed on. */
  timePassed(micros: number): number {
    const timeOf = (held: Held | undefined): number => epochMicros(held?.record.at) ?? micros;
    this.release((oldest) => micros - timeOf(oldest) > LONGEST_WAIT_MS * 1000);
    return Math.min(micros, timeOf(this.held[this.first]));
  }

  flush(): void {
    this.release(() => true);
  }

  private claimNames({ message, protocol }: TrafficRecord): string[] {
    const fresh = message.missingNames?.filter((name) => !this.waitedFor.has(`${protocol} ${name}`)) ?? [];
    for (const name of fresh) this.waitedFor.set(`${protocol} ${name}`, true);
    return fresh;
  }

  private release(isOverdue: (oldest: Held) => boolean): void {
    for (let oldest = this.held[this.first]; oldest; oldest = this.held[this.first]) {
      const { record } = oldest;
      const knows = (name: string): boolean => record.encoded?.decoder.dissector.knows?.(name) ?? false;
      const overdue = isOverdue(oldest);
      if (!overdue && !oldest.names.every(knows)) break;
      if (record.message.missingNames?.some(knows)) {
        record.refresh();
        // One schema can lead to the next.
        oldest.names = this.claimNames(record);
        if (!overdue && oldest.names.length > 0) break;
      }
      this.first++;
      this.bytes -= oldest.bytes;
      this.emit(record);
      for (const action of oldest.afterwards) action();
    }
    if (this.first * 2 >= this.held.length && this.first > 0) {
      this.held = this.held.slice(this.first);
      this.first = 0;
    }
  }
}
