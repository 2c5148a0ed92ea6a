import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import type { BulkItem, Effect } from '../../dissectors/engine/message.ts';
import type { Value } from '../../dissectors/engine/value.ts';
import { isNumberType } from '../../dissectors/engine/value-types.ts';
import { detailOf, outcomeOf, toneOf } from '../../output/record/summary-text.ts';
import { type Span, span } from '../../output/text/tone.ts';
import { type Condition, either, every } from '../../records/filter/filter.ts';
import type { TrafficRecord } from '../../records/record.ts';
import { previewKey } from '../../records/text/preview.ts';
import { clip } from '../../records/text/terminal-text.ts';
import { timeOfDay } from '../../records/text/time.ts';
import { ColumnFilter, IS_BULK, NO, termOn } from '../store/column-filter.ts';
import type { RecordStore } from '../store/record-store.ts';
import { type Shown, show } from './difference.ts';
import { KeyState } from './key-state.ts';

const MOST_STEPS = 10_000;
const MOST_TRANSACTIONS = 100;
const LONGEST_CELL = 80;
const LONGEST_CHANGE = 400;

/** A call with its reply, or an event. */
export interface Step {
  /** The record with the value: a write's request, or a read's reply. */
  readonly n: number;
  readonly partner: number | undefined;
  readonly time: string;
  readonly client: string;
  readonly op: string;
  readonly outcome: Span;
  readonly change: Span;
}

const concernsAll = (effect: TrafficRecord['effect']): boolean => effect === 'clear' || effect === 'change';

/** A write stands where it was sent, and a read where it was answered. */
export class KeyHistory {
  readonly steps: Step[] = [];
  readonly title: string;
  /** The record from which the user came. */
  readonly origin: number;
  /** Steps that were dropped from the beginning, to make room. */
  dropped = 0;
  /** The last record that has been looked at. */
  scanned = 0;
  private readonly isKey: (item: BulkItem) => boolean;
  private readonly candidates: Condition;
  private readonly state = new KeyState();
  /** What each open transaction has made of the key, by connection and id. */
  private readonly transactions = new BoundedMap<string, KeyState>(MOST_TRANSACTIONS);
  /** The replies to reads of the key. */
  private readonly awaited = new Set<number>();

  constructor(
    readonly store: RecordStore,
    origin: TrafficRecord,
    key: Value,
    keyType: string | undefined,
  ) {
    const { protocol, target } = origin;
    const json = JSON.stringify(key);
    const equalsKey = (other: Value | undefined): boolean =>
      typeof other === 'object' && typeof key === 'object' ? JSON.stringify(other) === json : other === key;
    this.origin = origin.n;
    this.title = previewKey(origin.opened(key), keyType, LONGEST_CELL) + (target ? ` in ${target}` : '');
    this.isKey = (item) => item.keyType === keyType && equalsKey(item.key);
    const isOfAllKeys = every([
      termOn(['effect'], ({ effect }) => concernsAll(effect)),
      termOn(['key'], (record) => record.key === undefined),
    ]);
    this.candidates = every([
      termOn(['target'], (record) => record.target === target),
      either([termOn(['key'], (record) => equalsKey(record.key)), IS_BULK, isOfAllKeys]),
      termOn(['sender'], (record) => record.protocol === protocol),
    ]);
  }

  /** Goes through the records that there are now, and yields its progress. Only candidates are decoded. */
  *gather(): Generator<number, void> {
    const { store, awaited, transactions } = this;
    const { length } = store;
    const ofKey = new ColumnFilter(store, this.candidates);
    const ofEnds = new ColumnFilter(
      store,
      termOn(['effect'], ({ effect }) => effect === 'end'),
    );
    while (this.scanned < length) {
      const [verdicts, ends] = [ofKey.after(this.scanned), ofEnds.after(this.scanned)];
      for (let row = 0; row < verdicts.length; row++) {
        const n = ++this.scanned;
        const isAwaited = awaited.size > 0 && awaited.delete(n);
        if (verdicts[row] === NO && !isAwaited && (ends[row] === NO || transactions.size === 0)) continue;
        for (const step of store.use(n, 'following', (record) => this.stepsOf(record, isAwaited)))
          if (step) this.steps.push(step);
        if (this.steps.length >= MOST_STEPS && !this.makeRoom()) return;
        yield n / length;
      }
      yield this.scanned / length;
    }
  }

  /** Drops the oldest steps, while more than half lie before the origin. */
  private makeRoom(): boolean {
    if ((this.steps[MOST_STEPS / 2]?.n ?? 0) >= this.origin) return false;
    this.dropped += this.steps.splice(0, MOST_STEPS / 10).length;
    return true;
  }

  private stepsOf(record: TrafficRecord, isAwaited: boolean): (Step | undefined)[] {
    const { kind, effect, message } = record;
    if (isAwaited) return [this.ofRead(record)];
    if (effect === 'end' && kind === 'request') return [this.ofEnd(record)];
    if (!this.candidates.matches(record) || kind === 'notice' || message.facts?.acknowledges) return [];
    const items = this.itemsIn(record);
    const [item] = items;
    if (kind === 'response') {
      const isFoundByQuery = record.key === undefined && (item?.effect ?? effect) === 'read';
      return item && (isFoundByQuery || !record.request) ? [this.ofRead(record)] : [];
    }
    if (record.key === undefined && !record.items && concernsAll(effect)) items.push({});
    return items.map((each) => (kind === 'request' ? this.ofRequest(record, each) : this.ofEvent(record, each)));
  }

  /** What the record says of the key. */
  private itemsIn(record: TrafficRecord): BulkItem[] {
    const listed = record.items?.filter(this.isKey) ?? [];
    const { key, keyType, valueType, message } = record;
    const own = { key, keyType, value: message.value, valueType };
    return listed.length === 0 && this.isKey(own) ? [own] : listed;
  }

  private ofRequest(request: TrafficRecord, item: BulkItem): Step | undefined {
    const effect = item.effect ?? request.traits.effect;
    const replyAt = this.store.replyTo(request.n);
    if (effect === 'read' && replyAt !== undefined) {
      this.awaited.add(replyAt);
      return undefined;
    }
    const reply = replyAt === undefined ? undefined : this.store.get(replyAt);
    const isAnswered = reply?.kind === 'response';
    const outcome = isAnswered
      ? outcomeSpan(reply)
      : request.traits.oneWay
        ? span('sent')
        : span('no reply', 'warning');
    const step = (change: Span, result = outcome): Step => stepOf(request, replyAt, result, change);
    if (reply?.message.status === 'error') return step(span(detailOf(reply, LONGEST_CELL), 'error'));
    if (effect === undefined || effect === 'none' || effect === 'read')
      return step(span(isAnswered && !reply.items ? detailOf(reply, LONGEST_CELL) : '', 'dim'));

    const previous = isAnswered && request.traits.answers === 'previous' ? heldIn(reply, reply.message) : undefined;
    const held = effect === 'remove' || effect === 'clear' ? null : heldIn(request, item);
    if (isAnswered && this.isDeclined(effect, reply, previous)) {
      const wanted = this.state.refuse(held);
      return step(span(wanted ? `not done: ${wanted}` : 'not done', 'dim'), span('declined', 'warning'));
    }
    const state = this.stateFor(request, reply);
    const isWrite = effect === 'write' || effect === 'replace';
    const isSure = isAnswered || request.traits.oneWay;
    if (effect === 'change' || !isSure || (isWrite && !held)) {
      const what = held && (isWrite ? state.refuse(held) : show(held, LONGEST_CELL));
      state.lose();
      return step(span(what ? `may have changed it: ${what}` : 'may have changed it'));
    }
    const change = state.write(held, { n: request.n, doneAt: replyAt ?? request.n }, previous);
    return step(effect === 'clear' ? span('all keys removed') : change);
  }

  private isDeclined(effect: Effect, reply: TrafficRecord, previous: Shown | null | undefined): boolean {
    const { facts, value } = reply.message;
    const { answers } = reply.traits;
    return (
      facts?.declined !== undefined ||
      (effect === 'replace' && previous === null) ||
      (answers === 'whether' && value === false) ||
      (answers === 'skipped' && this.itemsIn(reply).length > 0)
    );
  }

  /** Others see a transaction's writes only once it has been committed. */
  private stateFor(request: TrafficRecord, reply: TrafficRecord | undefined): KeyState {
    const opened = reply?.message.facts?.opens;
    const id = request.message.facts?.transaction ?? (opened?.type === 'transaction' ? opened.id : undefined);
    if (id === undefined) return this.state;
    const name = transactionName(request, id);
    const state = this.transactions.get(name) ?? this.state.fork();
    this.transactions.set(name, state);
    return state;
  }

  private ofEnd(request: TrafficRecord): Step | undefined {
    const { closes, rollsBack } = request.message.facts ?? {};
    const name = transactionName(request, closes?.id);
    const view = this.transactions.get(name);
    if (!view) return undefined;
    this.transactions.delete(name);
    const replyAt = this.store.replyTo(request.n);
    const reply = replyAt === undefined ? undefined : this.store.get(replyAt);
    const outcome = reply?.kind === 'response' ? outcomeSpan(reply) : span('no reply', 'warning');
    const isCommitted = !rollsBack && reply?.message.status === 'ok';
    if (isCommitted) this.state.commit(view, reply.n);
    else if (!rollsBack) this.state.lose();
    const change = rollsBack ? 'rolled back' : isCommitted ? 'committed' : 'may not have been committed';
    return stepOf(request, replyAt, outcome, span(change));
  }

  private ofRead(reply: TrafficRecord): Step {
    const askedAt = reply.request?.n;
    const step = (change: Span, outcome = outcomeSpan(reply)): Step => stepOf(reply, askedAt, outcome, change);
    const { status, value } = reply.message;
    if (reply.kind !== 'response') return step(span(''), span('no reply', 'warning'));
    if (status === 'error') return step(span(detailOf(reply, LONGEST_CELL), 'error'));
    const [item] = this.itemsIn(reply);
    if ((item?.effect ?? reply.effect) !== 'read') return step(span(detailOf(reply, LONGEST_CELL), 'dim'));
    const held = item && status !== 'miss' ? heldIn(reply, item) : null;
    // A reply that lists only keys, or that could not be read, says nothing of the value.
    const isUnread = reply.diagnostics.some(({ category }) => category !== 'behaviour') || reply.message.missingNames;
    if (!held && status !== 'miss' && (item || isUnread || value === undefined))
      return step(span(item && !isUnread ? 'is there' : 'its value is not known', 'dim'));
    const id = askedAt && this.transactions.size > 0 ? this.store.get(askedAt).message.facts?.transaction : undefined;
    const state = this.transactions.get(transactionName(reply, id)) ?? this.state;
    return step(state.read(held, reply.n, askedAt ?? 0), held ? undefined : span('miss', 'warning'));
  }

  private ofEvent(event: TrafficRecord, item: BulkItem): Step {
    const effect = item.effect ?? event.effect;
    const step = (change: Span): Step => stepOf(event, undefined, outcomeSpan(event), change);
    const held = heldIn(event, item);
    if (effect === 'remove' || effect === 'clear') return step(this.state.hear(null, event.n));
    if (effect === 'write' && held) return step(this.state.hear(held, event.n));
    if (effect === 'change') this.state.lose();
    return step(span(event.message.facts?.invalidates ? 'invalidated' : effect ? 'changed' : '', 'dim'));
  }
}

function stepOf(record: TrafficRecord, partner: number | undefined, outcome: Span, { text, tone }: Span): Step {
  const { n, at, connection, op = '' } = record;
  return {
    n,
    partner,
    time: timeOfDay(at).slice(0, -3),
    client: connection.clientName ?? connection.client ?? '',
    op: clip(op, LONGEST_CELL),
    outcome,
    change: span(clip(text, LONGEST_CHANGE), tone),
  };
}

const outcomeSpan = (record: TrafficRecord): Span => span(outcomeOf(record), toneOf(record));

const transactionName = ({ connection }: TrafficRecord, id: string | undefined): string => `${connection.conn} ${id}`;

function heldIn(record: TrafficRecord, item: BulkItem): Shown | null {
  const value = record.shown(item) ?? null;
  return value === null ? null : { value, isNumeral: isNumberType(item.valueType) };
}
