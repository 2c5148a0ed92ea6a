import { now } from '../../capture/sockets/clock.ts';
import { microsBetween, type Timestamp } from '../../capture/stream.ts';
import { TAP_NAME } from '../../capture/tap/tap-settings.ts';

export interface Held {
  readonly due: Timestamp;
  readonly size: number;
  /** Nothing passes it meanwhile. */
  readonly blocks: boolean;
  release(): void;
  /** The connection ended first. */
  cancel?(): void;
}

/** Messages that wait for their time. One timer serves all, so that equal delays keep their order. */
export class HeldMessages {
  private readonly queue: Held[] = [];
  private timer: NodeJS.Timeout | undefined;

  /** `onDue` must call `takeDue` until it gives nothing, which sets the timer again. */
  constructor(private readonly onDue: () => void) {}

  get isEmpty(): boolean {
    return this.queue.length === 0;
  }

  add(held: Held): void {
    const place = this.queue.findLastIndex(({ due }) => microsBetween(due, held.due) >= 0) + 1;
    this.queue.splice(place, 0, held);
    if (place === 0) this.wakeIn(this.microsLeft);
  }

  takeDue(): Held | undefined {
    if (this.isEmpty) return undefined;
    const { microsLeft } = this;
    if (microsLeft <= 0) return this.queue.shift();
    this.wakeIn(microsLeft);
    return undefined;
  }

  takeAll(): Held[] {
    clearTimeout(this.timer);
    return this.queue.splice(0);
  }

  private get microsLeft(): number {
    return microsBetween(now(TAP_NAME), (this.queue[0] as Held).due);
  }

  private wakeIn(micros: number): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(this.onDue, Math.max(1, Math.ceil(micros / 1000)));
  }
}
