import { formatEndpoint } from '../../capture/stream.ts';
import { reaches } from '../../capture/tap/own-address.ts';
import type { Tap } from '../../capture/tap/tap.ts';
import type { Followed } from '../../capture/tap/tap-settings.ts';
import { KeyLog } from '../../capture/tls/key-log.ts';
import { unwrapping } from '../../capture/unwrap.ts';
import { diagnose } from '../../dissectors/engine/message.ts';
import { hostOf, portOf } from '../../records/connection-info.ts';
import type { RecordPipeline } from '../../records/pipeline.ts';
import { STREAM } from '../../records/problems.ts';
import type { TrafficRecord } from '../../records/record.ts';
import type { Dropped, FeedContext, PacketObserver, Pause, Source } from '../../records/sources/source.ts';
import { withTimerTicks } from '../../records/sources/timer-ticks.ts';
import type { Plan } from './plan.ts';

/** A client that retries would fill the screen with one complaint. */
const REPEAT_AFTER_MS = 5000;
const MOST_ADDRESSES_NAMED = 4;

/** The traffic that passes through a tap. */
export class TapSource implements Source {
  readonly live = true;
  readonly name: string;
  private observer: PacketObserver | undefined;
  private pipeline: RecordPipeline | undefined;
  private readonly earlyTargets: string[] = [];
  private loss = { bytes: 0, before: 0 };
  private readonly warnedOf = new Set<string>();

  /** The rules that have not acted yet. */
  readonly idleRules: Set<string>;
  private readonly followed = new Set<string>();
  /** Announces each followed server. If unset, that is printed as a warning. */
  say: ((text: string) => void) | undefined;

  constructor(
    private readonly tap: Tap,
    private readonly plan: Plan | undefined,
  ) {
    this.idleRules = new Set(plan?.rules.map(({ text }) => text));
    this.name = `tap ${tap.routes.map(({ listen, to }) => `${listen.port} → ${formatEndpoint(to)}`).join(', ')}`;
  }

  get dropped(): Dropped {
    return { packets: 0, bytes: this.tap.droppedBytes };
  }

  get fedUntil(): number | undefined {
    return this.tap.readUntil;
  }

  observePackets(observer: PacketObserver): void {
    this.observer = observer;
  }

  /** Names of caches that the traffic may have only as hashes. */
  addTargets(names: readonly string[]): void {
    if (this.pipeline) this.pipeline.addTargets(names);
    else this.earlyTargets.push(...names);
  }

  /**
   * Settles when every message that was relayed before the call has been handed on as a record. It gives the bytes
   * that were dropped instead, and a record number that comes after them all. Someone must be running `feed`.
   */
  async catchUp(): Promise<{ readonly bytes: number; readonly before: number }> {
    await this.tap.barrier();
    const { pipeline } = this;
    pipeline?.settle();
    const bytes = this.tap.droppedBytes;
    // No record need follow a loss, so it takes a number of its own.
    if (pipeline && bytes > this.loss.bytes) this.loss = { bytes, before: pipeline.skipNumber() };
    return this.loss;
  }

  async *feed(pipeline: RecordPipeline, { signal, warn }: FeedContext): AsyncGenerator<Pause> {
    this.pipeline = pipeline;
    this.addTargets(this.earlyTargets.splice(0));
    let last = { text: '', at: 0 };
    const warnUnlessJustSaid = (text: string): void => {
      if (text === last.text && Date.now() - last.at < REPEAT_AFTER_MS) return;
      last = { text, at: Date.now() };
      warn(text);
    };
    const onFollowed = ({ listen, servers, hasExpired }: Followed): void => {
      for (const server of servers) this.followed[hasExpired ? 'delete' : 'add'](server);
      const what = `following ${servers.join(' or ')} on ${formatEndpoint(listen)}`;
      (this.say ?? warn)(hasExpired ? `no longer ${what}, to make room for a new server` : what);
    };
    const { observer } = this;
    const streams = unwrapping(observer?.streams(pipeline) ?? pipeline, new KeyLog());
    yield* withTimerTicks(this.tap.read(observer?.relayed(streams) ?? streams, signal, warnUnlessJustSaid, onFollowed));
  }

  /** Says once for each protocol that its clients can learn a way around the tap. */
  inspect(record: TrafficRecord, warn: (text: string) => void): void {
    const { transportEvent } = record;
    if (transportEvent?.topic === 'intervention') this.idleRules.delete(transportEvent.rule ?? '');
    const advertised = record.message.facts?.advertises;
    if (!advertised || this.warnedOf.has(record.protocol)) return;
    const elsewhere = advertised.addresses.filter((address) => !this.followed.has(address) && !this.isOurs(address));
    if (elsewhere.length === 0) return;
    this.warnedOf.add(record.protocol);
    const named = elsewhere.slice(0, MOST_ADDRESSES_NAMED).join(', ');
    const remedy = this.plan?.follow
      ? ''
      : `. To keep them on it, use --follow-cluster, or else set ${advertised.remedy}`;
    const text = `the server advertises ${named}, so its clients may go around the tap${remedy}`;
    record.addDiagnostic(diagnose(STREAM.goesAroundTap, text));
    warn(text);
  }

  private isOurs(endpoint: string): boolean {
    const target = { address: hostOf(endpoint), port: portOf(endpoint) };
    return this.tap.routes.some(({ listen }) => reaches(target, listen));
  }
}
