import type { Packet } from '../../capture/container/container.ts';
import { type ConnectionSink, inFrontOf, type Opening, type StreamSink, type Timestamp } from '../../capture/stream.ts';
import { BoundedMap } from '../../dissectors/engine/bounded-map.ts';
import { RecordPipeline } from '../pipeline.ts';
import type { RequestStub, TrafficRecord } from '../record.ts';
import type { CaptureFiles } from '../sources/source.ts';
import type { Connection } from '../streams/connection.ts';
import type { PipelineSettings } from '../streams/shared-state.ts';
import { Carriers, isInStream } from './carriers.ts';
import { HandshakeFinder } from './handshake-finder.ts';
import { KnowledgeTracker } from './knowledge-tracker.ts';
import { NumberSet } from './number-set.ts';
import { Piece } from './piece.ts';
import { type ReplayWatcher, replay } from './replay.ts';

const MOST_REMEMBERED = 16_384;
const MOST_UNNAMED_BYTES = 32 * 2 ** 20;

/** What an extract holds. */
export interface Plan {
  readonly packets: NumberSet;
  readonly records: NumberSet;
  /** By connection: all its packets up to this one are kept too. */
  readonly beginnings: Map<number, number>;
}

interface Followed {
  readonly connection: Connection;
  readonly carriers: readonly [Carriers, Carriers];
  readonly handshake: Piece;
  readonly opening: HandshakeFinder;
  /** The last packet before its first data. Up to there come TCP's opening, a preamble, TLS's handshake. */
  openedBy?: number;
}

/** Reads the files again to find the packets of the chosen records, and of all that they need to be decoded alone. */
export async function planExtract(files: CaptureFiles, settings: PipelineSettings, chosen: NumberSet): Promise<Plan> {
  const planner = new Planner(settings, chosen);
  await replay(files, settings.limits, planner, planner);
  planner.finish();
  return planner.plan;
}

class Planner implements StreamSink, ReplayWatcher {
  readonly plan: Plan = { packets: new NumberSet(), records: new NumberSet(), beginnings: new Map() };
  private readonly knowledge: KnowledgeTracker;
  private readonly pipeline: RecordPipeline;
  private readonly followed = new Map<number, Followed>();
  private readonly requests = new WeakMap<RequestStub, Piece>();
  /** By record number, since a backup's acknowledgement refers to its write by that alone. */
  private readonly writes = new BoundedMap<number, Piece>(MOST_REMEMBERED);
  private readonly fragments = new BoundedMap<string, number[]>(MOST_REMEMBERED, ({ length }) => 8 * length);
  private readonly fragmentsByLast = new BoundedMap<number, number[]>(MOST_REMEMBERED);
  private readonly unnamed: [TrafficRecord, Piece][] = [];
  private unnamedBytes = 0;
  private now: Timestamp | undefined;

  constructor(
    settings: PipelineSettings,
    private readonly chosen: NumberSet,
  ) {
    this.knowledge = new KnowledgeTracker(settings.limits.learned);
    this.pipeline = new RecordPipeline(
      { ...settings, observeTable: () => this.knowledge.observeTable(), noWaiting: true },
      { record: (record) => this.record(record), connectionEnded: ({ conn }) => this.followed.delete(conn) },
    );
  }

  packet({ at }: Packet, read: () => void): void {
    this.now = at;
    read();
  }

  fragment(key: string, isLast: boolean): void {
    const packet = this.now?.packet ?? 0;
    const earlier = this.fragments.get(key) ?? [];
    this.fragments.delete(key);
    if (isLast) this.fragmentsByLast.set(packet, earlier);
    else this.fragments.set(key, [...earlier, packet]);
  }

  open(opening: Opening, at: Timestamp): ConnectionSink {
    const connection = this.pipeline.open(opening, at);
    const followed: Followed = {
      connection,
      carriers: [new Carriers(), new Carriers()],
      handshake: new Piece(),
      opening: new HandshakeFinder(),
    };
    this.followed.set(this.pipeline.connections, followed);
    return inFrontOf(connection, {
      data: (side, bytes, start, end, when): void => {
        followed.openedBy ??= when.packet - 1;
        followed.carriers[side].add(when.packet, end - start, this.keeperOf(when.packet));
        connection.data(side, bytes, start, end, when);
      },
    });
  }

  /** Decodes again the records that lacked names: with a schema learned since, they may read further entries. */
  finish(): void {
    for (const [record, piece] of this.unnamed) {
      record.tree();
      this.knowledge.attributeTo(piece);
    }
  }

  private keeperOf(packet: number): () => void {
    const earlier = this.fragmentsByLast.get(packet) ?? [];
    return (): void => {
      for (const number of [...earlier, packet]) this.plan.packets.add(number);
    };
  }

  private record(record: TrafficRecord): void {
    const followed = this.followed.get(record.connection.conn);
    if (!followed) return;
    const piece = new Piece();
    const isChosen = this.chosen.has(record.n);
    // Some names are looked up only for the tree.
    if (isChosen) record.tree();
    this.knowledge.attributeTo(piece);
    this.tieToPackets(record, piece, followed);
    this.tieToExchange(record, piece);
    piece.needs(followed.handshake);
    if (record.encoded && followed.opening.includes(record)) followed.handshake.needs(piece);
    if (!isChosen) return;
    piece.keep();
    if (!record.message.missingNames || this.unnamedBytes > MOST_UNNAMED_BYTES) return;
    record.detach();
    this.unnamed.push([record, piece]);
    this.unnamedBytes += 1024 + (record.size ?? 0) + record.message.footprint;
  }

  private tieToPackets(record: TrafficRecord, piece: Piece, { carriers, connection, openedBy }: Followed): void {
    const { n, at, from, size = 0, encoded } = record;
    const { conn, encrypted, decoded, closed } = record.connection;
    const { records, beginnings } = this.plan;
    const side = record.connection.sideOf(from);
    const run = isInStream(record) ? carriers[side].take(at.packet, size, connection.hasUnframed(side)) : new Piece();
    // TLS cannot be decrypted beyond a hole.
    const beginning = encrypted || !decoded || openedBy === undefined ? at.packet : openedBy;
    piece.needs(run);
    run.needs(this.keeperOf(at.packet));
    run.needs(() => {
      records.add(n);
      beginnings.set(conn, Math.max(beginning, beginnings.get(conn) ?? 0));
    });
    if (!encoded && closed) piece.needs(this.keeperOf(closed.at.packet));
    // Without ids, replies pair by order, so a message that is kept without its partner would be paired wrongly.
    if (encoded && !record.id) run.needs(piece);
  }

  private tieToExchange({ n, kind, stub, request, message }: TrafficRecord, piece: Piece): void {
    if (stub) this.requests.set(stub, piece);
    if (stub && !message.traits.lookup) this.writes.set(n, piece);
    const asked = request && this.requests.get(request);
    piece.needs(asked);
    if (kind !== 'event') asked?.needs(piece);
    if (message.facts?.acknowledges) piece.needs(this.writes.get(message.facts.acknowledges.n));
  }
}
