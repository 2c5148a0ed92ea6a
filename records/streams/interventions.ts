import type { Intervention, Timestamp } from '../../capture/stream.ts';
import { diagnose } from '../../dissectors/engine/message.ts';
import type { ConnectionInfo } from '../connection-info.ts';
import { STREAM } from '../problems.ts';
import type { TrafficRecord } from '../record.ts';
import type { SharedState } from './shared-state.ts';
import { describeTransportEvent } from './transport-notices.ts';

const NEVER_FORWARDED = diagnose(STREAM.notRelayed, 'the server never saw it');
const TRUNCATED = diagnose(STREAM.notRelayed, 'the server never saw it whole');
/** No message has this many interventions; they pile up only if the bytes cannot be framed. */
const MOST_EXPECTED = 256;

/** Attaches the tap's interventions to the messages that they concern. */
export class Interventions {
  private expected: { readonly event: Intervention; readonly at: Timestamp }[] = [];

  constructor(
    private readonly info: ConnectionInfo,
    private readonly shared: SharedState,
  ) {}

  expect(event: Intervention, at: Timestamp): void {
    if (this.expected.push({ event, at }) > MOST_EXPECTED) this.flush();
  }

  /** Hands a message on, followed by the notices about it. Says whether it is a request that nothing will answer. */
  emit(record: TrafficRecord): boolean {
    const isAboutIt = ({ event }: { readonly event: Intervention }): boolean =>
      this.info.roleOf(event.from) === record.from;
    const events = this.expected.filter(isAboutIt).map(({ event }) => event);
    this.expected = this.expected.filter((one) => !isAboutIt(one));
    const last = events.at(-1);
    const isWithheld = last !== undefined && record.from === 'client';
    if (last?.action === 'remark') record.addDiagnostic(describeTransportEvent(last, this.info));
    else if (isWithheld) record.addDiagnostic(last.action === 'truncate' ? TRUNCATED : NEVER_FORWARDED);
    this.shared.emit(record);
    for (const event of events) this.notice(event, record.at, record);
    return isWithheld && last.action !== 'error';
  }

  /** Emits the notices whose message will never come. */
  flush(): void {
    for (const { event, at } of this.expected.splice(0)) this.notice(event, at);
  }

  private notice(event: Intervention, at: Timestamp, about?: TrafficRecord): void {
    if (event.action === 'remark') return;
    const { info, shared } = this;
    const details = { transportEvent: event, request: about?.stub ?? about?.request };
    shared.notice(info, info.roleOf(event.from), describeTransportEvent(event, info), at, details);
  }
}
