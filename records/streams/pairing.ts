import { type BoundedMap, BYTES_PER_ENTRY } from '../../dissectors/engine/bounded-map.ts';
import type { Message, Resource } from '../../dissectors/engine/message.ts';
import type { OpenRequests } from '../../dissectors/engine/protocol.ts';
import type { Budget } from '../limits.ts';
import type { RequestStub } from '../record.ts';

/** How many open requests with one id are compared with a reply. Beyond that the oldest is taken. */
const MOST_COMPARED = 4096;

/** How much a request counts against the limit on open requests. */
const weightOf = ({ footprint }: RequestStub): number => 1 + Math.floor(footprint / (2 * BYTES_PER_ENTRY));

export const bringsEvents = ({ type, mayBeListener = false }: Resource): boolean =>
  type === 'subscription' || type === 'listener' || mayBeListener;

interface Chain {
  first: RequestStub;
  last: RequestStub;
}

/** One connection's open requests and subscriptions. */
export class Pairing implements OpenRequests {
  size = 0;
  weight = 0;
  /** Made when it is first needed, since an empty map for each idle connection adds up. */
  private filed: Map<string, Chain> | undefined;
  /** For as long as replies come in order, all open requests are in this chain instead. It spares the map. */
  private oldest: RequestStub | undefined;
  private newest: RequestStub | undefined;
  /** No open request has a higher id. Most clients count upwards, which spares `sharingId` its search. */
  private highestId = '';

  constructor(
    private readonly conn: number,
    private readonly budget: Budget,
    /** Those of all connections, by connection and id. */
    private readonly subscriptions: BoundedMap<string, RequestStub>,
  ) {}

  private get open(): Map<string, Chain> {
    this.filed ??= new Map();
    return this.filed;
  }

  find(id: string): RequestStub | undefined {
    const { oldest } = this;
    if (oldest && (oldest.id ?? '') === id) return oldest;
    if (oldest?.next) this.fileAll();
    return this.filed?.get(id)?.first;
  }

  /** For a request that is about to be added: the oldest open one with its id. A token tells them apart, and 0 is no id. */
  sharingId({ id, token }: RequestStub): RequestStub | undefined {
    if (id === undefined || token !== undefined) return undefined;
    const { highestId } = this;
    if (this.size === 0 || (id.length === highestId.length ? id > highestId : id.length > highestId.length)) {
      this.highestId = id;
      return undefined;
    }
    return id === '0' ? undefined : this.find(id);
  }

  add(request: RequestStub): void {
    if (this.size === 0) this.oldest = this.newest = request;
    else if (this.newest) this.newest = this.newest.next = request;
    else this.file(request);
    this.count(request, 1);
  }

  /** Takes the request with the reply's id and token; failing that the oldest with its code, or just its id. */
  answer({ id = '', token, code }: Pick<Message, 'id' | 'token' | 'code'>): RequestStub | undefined {
    const { oldest } = this;
    if (oldest?.id === id && oldest.token === token && (!oldest.next || oldest.code === code)) {
      this.oldest = oldest.next;
      if (!oldest.next) this.newest = undefined;
      oldest.next = undefined;
      this.count(oldest, -1);
      return oldest;
    }
    this.fileAll();
    const chain = this.open.get(id);
    let best: RequestStub | undefined;
    let beforeBest: RequestStub | undefined;
    let before: RequestStub | undefined;
    let compared = 0;
    for (let request = chain?.first; request && compared++ < MOST_COMPARED; before = request, request = request.next) {
      const bothHaveTokens = token !== undefined && request.token !== undefined;
      if (bothHaveTokens && token !== request.token) continue;
      const exact = request.code === code || code === undefined;
      if (!best || exact) {
        best = request;
        beforeBest = before;
      }
      if (exact) break;
    }
    if (!chain || !best) return undefined;

    if (beforeBest) beforeBest.next = best.next;
    else if (best.next) chain.first = best.next;
    else this.open.delete(id);
    if (beforeBest && chain.last === best) chain.last = beforeBest;
    best.next = undefined;
    this.count(best, -1);
    return best;
  }

  /** Takes at least `count` requests, if there are so many, beginning with the ids that have been open longest. */
  takeOldest(count: number): RequestStub[] {
    this.fileAll();
    const taken: RequestStub[] = [];
    for (const [id, chain] of this.filed ?? []) {
      if (taken.length >= count) break;
      for (let request: RequestStub | undefined = chain.first; request; request = request.next) taken.push(request);
      this.open.delete(id);
    }
    for (const request of taken) this.count(request, -1);
    return taken.sort((a, b) => a.n - b.n);
  }

  /** Follows the subscriptions that a message opens or closes. */
  track({ facts }: Message, request: RequestStub): void {
    if (facts?.closes && bringsEvents(facts.closes)) this.subscriptions.delete(`${this.conn} ${facts.closes.id}`);
    if (facts?.opens && bringsEvents(facts.opens)) this.subscriptions.set(`${this.conn} ${facts.opens.id}`, request);
  }

  subscriber({ id = '', facts, traits }: Message): RequestStub | undefined {
    if (traits.oneWay) return undefined;
    const known = this.subscriptions.get(`${this.conn} ${id}`);
    if (known || facts?.subscribedBy === undefined) return known;
    this.fileAll();
    let compared = 0;
    for (const { first } of this.open.values()) {
      if (first.code === facts.subscribedBy) return first;
      if (++compared === MOST_COMPARED) break;
    }
    return undefined;
  }

  private fileAll(): void {
    for (let request = this.oldest; request; request = this.oldest) {
      this.oldest = request.next;
      request.next = undefined;
      this.file(request);
    }
    this.newest = undefined;
  }

  private file(request: RequestStub): void {
    const chain = this.open.get(request.id ?? '');
    if (chain) chain.last = chain.last.next = request;
    else this.open.set(request.id ?? '', { first: request, last: request });
  }

  private count(request: RequestStub, change: 1 | -1): void {
    const weight = change * weightOf(request);
    this.size += change;
    this.weight += weight;
    this.budget.used += weight;
  }
}
