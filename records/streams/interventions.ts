import type { Intervention, Timestamp } from '../../capture/stream.ts';
import { diagnose } from '../../dissectors/engine/message.ts';
import type { ConnectionInfo } from '../connection-info.ts';
import { STREAM } from '../problems.ts';
import { TrafficRecord } from '../record.ts';
import type { SharedState } from './shared-state.ts';
import { describeTransportEvent } from './transport-notices.ts';

const NEVER_FORWARDED = diagnose(STREAM.notRelayed, 'the server never saw it');
/** No message has more, unless the bytes that they are about are no messages. */
const MOST_EXPECTED = 256;

/** Joins what the tap says that it did to the messages that it did it to. */
export class Interventions {
  private expected: { readonly event: Intervention; readonly at: Timestamp }[] = [];

  constructor(
    private readonly info: ConnectionInfo,
    private readonly shared: SharedState,
  ) {}

  expect(event: Intervention, at: Timestamp): void {
    if (event.action === 'reset') this.info.wasResetByTap = true;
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
    else if (isWithheld) record.addDiagnostic(NEVER_FORWARDED);
    this.shared.emit(record);
    for (const event of events) this.notice(event, record.at, record);
    return isWithheld && last.action !== 'error';
  }

  /** For those whose message will not come. */
  flush(): void {
    for (const { event, at } of this.expected.splice(0)) this.notice(event, at);
  }

  private notice(event: Intervention, at: Timestamp, about?: TrafficRecord): void {
    if (event.action === 'remark') return;
    const { info, shared } = this;
    const diagnostic = describeTransportEvent(event, info);
    const notice = TrafficRecord.notice(shared.nextNumber(), at, info, info.roleOf(event.from), diagnostic);
    notice.transportEvent = event;
    notice.request = about?.stub ?? about?.request;
    shared.emit(notice);
  }
}
