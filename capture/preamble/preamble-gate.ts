import {
  type ConnectionSink,
  type Ending,
  type Gap,
  otherSide,
  type Side,
  type Timestamp,
  type TransportEvent,
} from '../stream.ts';
import { connectRequest } from './http-connect.ts';
import { proxyHeaderV1, proxyHeaderV2 } from './proxy-protocol.ts';
import { socksGreeting } from './socks.ts';
import type { Step } from './step.ts';

const LONGEST_PREAMBLE = 16 * 1024;
const MOST_MESSAGES = 16;

/** One may follow another, as when a load balancer stands before a proxy. */
function anyOf(...openings: Step[]): Step {
  return (bytes, isAll) => {
    for (const opening of openings) {
      const said = opening(bytes, isAll);
      if (said !== 'no') return said;
    }
    return 'no';
  };
}

const OPENING = anyOf(proxyHeaderV1, proxyHeaderV2, connectRequest, socksGreeting);
/** In the middle of a connection, a SOCKS greeting would be a coincidence. */
const UNMISTAKABLE = anyOf(proxyHeaderV1, proxyHeaderV2, connectRequest);

const NOWHERE: ConnectionSink = { data() {}, gap() {}, close() {}, transportEvent() {}, secured() {}, end() {} };

class Direction {
  /** The preamble messages expected from this side. While there are none, its bytes pass. */
  readonly steps: Step[] = [];
  held: { readonly bytes: Buffer; readonly at: Timestamp } | undefined;
  /** The rest of a proxy's error page. */
  toSkip = 0;
}

/** Takes off what is said to or by a proxy before the protocol begins, and reports it. */
export class PreambleGate implements ConnectionSink {
  private readonly directions = [new Direction(), new Direction()] as const;
  private messages = 0;
  private hasCredentials = false;

  constructor(
    private sink: ConnectionSink,
    fromStart: boolean,
  ) {
    this.directions[0].steps.push(fromStart ? OPENING : UNMISTAKABLE);
    if (!fromStart) this.directions[1].steps.push(UNMISTAKABLE);
  }

  data(side: Side, bytes: Buffer, start: number, end: number, at: Timestamp): void {
    const direction = this.directions[side];
    if (this.directions[otherSide(side)].held !== undefined) this.read(otherSide(side), true);
    if (direction.steps.length === 0 && direction.toSkip === 0) {
      this.sink.data(side, bytes, start, end, at);
      return;
    }
    const arrived = bytes.subarray(start, end);
    direction.held = { bytes: direction.held ? Buffer.concat([direction.held.bytes, arrived]) : arrived, at };
    this.read(side, false);
  }

  gap(side: Side, gap: Gap, at: Timestamp): void {
    this.read(side, true);
    this.directions[side].steps.length = 0;
    this.sink.gap(side, gap, at);
  }

  close(side: Side, how: 'fin' | 'reset', at: Timestamp): void {
    this.read(0, true);
    this.read(1, true);
    this.sink.close(side, how, at);
  }

  transportEvent(event: TransportEvent, at: Timestamp): void {
    this.sink.transportEvent(event, at);
  }

  secured(): void {
    this.sink.secured();
  }

  end(ending: Ending, at: Timestamp): void {
    this.read(0, true);
    this.read(1, true);
    this.sink.end(ending, at);
    // TCP remembers thousands of ended connections, and would keep all that decoded them alive.
    this.sink = NOWHERE;
  }

  private read(from: Side, isAll: boolean): void {
    const direction = this.directions[from];
    if (!direction.held) return;
    const { steps } = direction;
    let { bytes, at } = direction.held;
    direction.held = undefined;
    for (;;) {
      const skipped = Math.min(direction.toSkip, bytes.length);
      direction.toSkip -= skipped;
      bytes = bytes.subarray(skipped);
      if (bytes.length === 0) return;
      const said = this.messages < MOST_MESSAGES ? (steps[0]?.(bytes, isAll) ?? 'no') : 'no';
      if (said === 'more' && !isAll && bytes.length < LONGEST_PREAMBLE) {
        direction.held = { bytes: Buffer.from(bytes), at };
        return;
      }
      if (typeof said === 'string') break;
      this.messages++;
      direction.toSkip = said.size;
      const step = steps.shift();
      const isClient = said.answer !== undefined || step === OPENING || step === UNMISTAKABLE;
      if (isClient) steps.push(said.next ?? OPENING);
      if (said.answer) this.expect(otherSide(from), said.answer);
      this.hasCredentials ||= said.hasCredentials === true;
      const login = this.hasCredentials ? { hasCredentials: true } : {};
      if (said.preamble) this.sink.transportEvent({ topic: 'preamble', from, ...said.preamble, ...login }, at);
    }
    steps.length = 0;
    this.sink.data(from, bytes, 0, bytes.length, at);
  }

  private expect(side: Side, answer: Step): void {
    const { steps } = this.directions[side];
    if (steps[0] === UNMISTAKABLE) steps.shift();
    steps.push(answer);
  }
}
