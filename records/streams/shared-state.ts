import type { Timestamp } from '../../capture/stream.ts';
import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import { Decoder } from '../../dissectors/engine/dissect.ts';
import type { Role } from '../../dissectors/engine/frame.ts';
import type { Diagnostic } from '../../dissectors/engine/message.ts';
import type { Conversation, OpenRequests, Protocol, Signature } from '../../dissectors/engine/protocol.ts';
import { SettingError, type Settings } from '../../dissectors/engine/settings.ts';
import { FOREIGN_SIGNATURES } from '../../dissectors/foreign.ts';
import type { ConnectionInfo } from '../connection-info.ts';
import { Budget, type Limits } from '../limits.ts';
import { type RequestStub, TrafficRecord } from '../record.ts';
import { RoutingState } from '../routing/check.ts';
import { ServiceNames } from '../service-names.ts';
import type { Caller } from './peer-pairing.ts';

export interface PipelineSettings extends Settings {
  readonly limits: Limits;
  readonly protocols: readonly Protocol[];
  /** Take every connection for this protocol. */
  readonly forced?: Protocol;
  /** Most records will be asked for their tree, so build it in the first pass. */
  readonly eagerTrees?: boolean;
  /** Hand records on at once, for a reader that decodes them again when it shows them. */
  readonly noWaiting?: boolean;
  /** Sees each record as soon as it is decoded, before it may be held back for a name. */
  readonly observeRecord?: (record: TrafficRecord) => void;
  /** Gives what a client is called instead of the name in its login, which it gets unescaped. */
  readonly renameClient?: (name: string) => string;
  /** Runs that are given the same map, one after another, share the names and schemas that they learn. */
  readonly decoders?: Map<Protocol, Decoder>;
}

/** Throws a SettingError for a name that none has. */
export function findProtocol(protocols: readonly Protocol[], wanted: string | undefined): Protocol | undefined {
  const found = protocols.find(({ name }) => name === wanted?.toLowerCase());
  if (found || wanted === undefined) return found;
  throw new SettingError(
    `there is no protocol "${wanted}"; the protocols are ${protocols.map(({ name }) => name).join(', ')}`,
  );
}

export interface Candidate {
  readonly protocol: Protocol;
  /** A conversation that has heard nothing, good for recognizing messages. */
  readonly recognizer: Conversation<unknown>;
}

/** A connection, as far as it has requests that wait for a reply. */
export interface RequestHolder {
  readonly openWeight: number;
  shedRequests(at: Timestamp): void;
}

type NoticeDetails = Partial<Pick<TrafficRecord, 'size' | 'request' | 'transportEvent' | 'op'>>;

const NO_REQUESTS: OpenRequests = { find: () => undefined };

/** What all connections of a capture share. */
export class SharedState {
  readonly openRequests: Budget;
  readonly bufferedBytes: Budget;
  readonly subscriptions: BoundedMap<string, RequestStub>;
  /** The connections that are being decoded. */
  readonly requestHolders = new Set<RequestHolder>();
  /** The ends of all connections between peers. */
  readonly callers = new Set<Caller>();
  readonly routing = new RoutingState();
  readonly services = new ServiceNames();
  /** Greetings identify our own protocols; signatures identify those that are only named. */
  readonly greetings: readonly Signature[];
  readonly signatures: readonly Signature[];
  /** The signatures of our products' other protocols. */
  readonly relatives: readonly Signature[];
  private readonly decoders: Map<Protocol, Decoder>;
  private readonly recognizers = new Map<boolean, readonly Candidate[]>();
  private records = 0;

  constructor(
    readonly settings: PipelineSettings,
    readonly emit: (record: TrafficRecord) => void,
  ) {
    this.decoders = settings.decoders ?? new Map();
    for (const { dissector } of this.decoders.values()) dissector.nextCapture?.();
    this.openRequests = new Budget(settings.limits.openRequests);
    this.bufferedBytes = new Budget(Math.max(settings.limits.bufferedBytes, settings.limits.messageBytes));
    this.subscriptions = new BoundedMap(settings.limits.learned, ({ footprint }) => footprint);
    this.greetings = settings.forced ? [] : settings.protocols.flatMap(({ greeting }) => greeting ?? []);
    this.relatives = settings.forced ? [] : settings.protocols.flatMap(({ relatives }) => relatives ?? []);
    this.signatures = settings.forced ? [] : [...FOREIGN_SIGNATURES, ...this.relatives];
  }

  nextNumber(): number {
    return ++this.records;
  }

  /** Emits a notice, and returns its number. */
  notice(
    info: ConnectionInfo,
    from: Role,
    diagnostic: Diagnostic,
    at: Timestamp,
    { op, ...details }: NoticeDetails = {},
  ): number {
    const n = this.nextNumber();
    const record = Object.assign(TrafficRecord.notice(n, at, info, from, diagnostic), details);
    record.message.op = op;
    this.emit(record);
    return n;
  }

  /** Brings the open requests a tenth below their limit. The connections that have most give up first. */
  shedRequests(at: Timestamp): void {
    const { openRequests } = this;
    const isEnough = (): boolean => openRequests.used <= 0.9 * openRequests.limit;
    while (!isEnough()) {
      const heaviestFirst = [...this.requestHolders].sort((a, b) => b.openWeight - a.openWeight);
      const half = (heaviestFirst[0]?.openWeight ?? 0) / 2;
      for (const holder of heaviestFirst) if (!isEnough() && holder.openWeight > half) holder.shedRequests(at);
    }
  }

  decoder(protocol: Protocol): Decoder {
    const decoder = this.decoders.get(protocol) ?? new Decoder(protocol.dissector(this.settings), this.settings);
    this.decoders.set(protocol, decoder);
    return decoder;
  }

  /** Names of caches that messages may have only as hashes. */
  addTargets(names: readonly string[]): void {
    for (const name of names)
      for (const protocol of this.settings.protocols) this.decoder(protocol).dissector.addTarget?.(name);
  }

  candidates(fromStart: boolean): readonly Candidate[] {
    const { forced, protocols } = this.settings;
    const candidates =
      this.recognizers.get(fromStart) ??
      (forced ? [forced] : protocols).map((protocol) => ({
        protocol,
        recognizer: this.decoder(protocol).dissector.converse(NO_REQUESTS, fromStart),
      }));
    this.recognizers.set(fromStart, candidates);
    return candidates;
  }
}
