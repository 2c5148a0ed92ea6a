import { isDeepStrictEqual } from 'node:util';
import type { Packet } from '../../capture/container/container.ts';
import { LINK } from '../../capture/network/links.ts';
import {
  type ConnectionSink,
  type Ends,
  inFrontOf,
  type Opening,
  type StreamSink,
  type Timestamp,
} from '../../capture/stream.ts';
import { tee } from '../../capture/tap/tee.ts';
import type { FileFormat } from '../../capture/writer/file-format.ts';
import { firstSequenceOf, PacketMaker } from '../../capture/writer/packet-maker.ts';
import type { PacketRing } from '../../capture/writer/packet-ring.ts';
import type { Facts } from '../../dissectors/engine/message.ts';
import type { TableObserver } from '../../dissectors/engine/settings.ts';
import type { RecordPipeline } from '../pipeline.ts';
import type { TrafficRecord } from '../record.ts';
import type { PacketObserver } from '../sources/source.ts';
import type { Connection } from '../streams/connection.ts';
import { bringsEvents } from '../streams/pairing.ts';
import { Carriers, isInStream } from './carriers.ts';
import { showsCredentials } from './credentials.ts';
import { HandshakeFinder } from './handshake-finder.ts';
import type { Claim, KeptPackets } from './kept-packets.ts';
import type { Piece } from './piece.ts';

/** Before a connection's first data come TCP's opening, a preamble and TLS's handshake. */
const MOST_OPENING_PACKETS = 64;
/** TLS cannot be decrypted beyond a hole, so such a connection is kept whole for as long as it is short. */
const MOST_ENCRYPTED_BYTES = 2 ** 18;
const MOST_OPEN_REQUESTS = 4096;
/** Without the list that they change, changes of the members say nothing. */
const MOST_MEMBER_CHANGES = 16;

/** An exchange that later messages need. */
interface Lesson extends Claim {
  readonly teacher: Remains;
  /** The table entries and the like that stem from it. */
  uses: number;
  /** The latest packet at the time when it was last of use. */
  usedAt: number;
}

/** What may outlast a connection. */
interface Remains {
  /** Its opening, its logins and its end. */
  readonly frame: Claim;
  /** One for being open, and one for each lesson that is in use. */
  uses: number;
}

class Followed {
  readonly remains: Remains = { frame: { packets: [] }, uses: 1 };
  readonly carriers = [new Carriers(), new Carriers()] as const;
  readonly finder = new HandshakeFinder();
  /** By record number: the packets of each open request, or the claim that its reply is to join. */
  readonly requests = new Map<number, Piece>();
  readonly awaited = new Map<number, Claim>();
  /** What holds for this connection alone: subscriptions, and the latest word on the cluster. */
  readonly own = new Map<string, Lesson>();
  memberChanges = 0;
  hasData = false;
  encryptedBytes: number | undefined;
  /** The tap's packets for the event at hand begin here. */
  madeFrom = 0;

  constructor(readonly connection: Connection) {}
}

/**
 * Puts a source's packets into a ring, and keeps those that the ring needs in order to be decoded alone.
 * Unlike an extract's plan it cannot know what will be needed, so it keeps all that is still in force.
 */
export class Background implements PacketObserver {
  /** The connections whose packets show credentials, and those that can no longer be decrypted from what is kept. */
  readonly withCredentials = new Set<Remains>();
  readonly encrypted = new Set<Remains>();
  readonly undecryptable = new Set<Remains>();
  private readonly followed = new Map<number, Followed>();
  /** The table entries that the message at hand has written, each as the function that notes its source. */
  private written: ((lesson: Lesson) => void)[] = [];
  private claiming: Claim = { packets: [] };
  private readonly tables: Map<unknown, Lesson>[] = [];
  private isRelayed = false;

  constructor(
    private readonly ring: PacketRing,
    private readonly kept: KeptPackets,
  ) {
    kept.makeRoom = (): void => this.forgetLeastUsed();
  }

  numbered(packet: Packet): void {
    this.ring.add(packet, packet.at.packet);
  }

  segment(conn: number): void {
    const followed = this.followed.get(conn);
    if (!followed || (followed.hasData && followed.encryptedBytes === undefined)) return;
    if (followed.encryptedBytes !== undefined) this.keepEncrypted(followed, followed.encryptedBytes);
    else if (followed.remains.frame.packets.length < MOST_OPENING_PACKETS)
      this.kept.add(followed.remains.frame, this.ring.lastPacket);
  }

  streams(pipeline: RecordPipeline): StreamSink {
    return { open: (opening, at) => this.follow(pipeline, opening, at) };
  }

  relayed(streams: StreamSink): StreamSink {
    this.isRelayed = true;
    let connections = 0;
    const open = ({ ends }: Opening, at: Timestamp): ConnectionSink => {
      const conn = ++connections;
      let packet: Packet;
      const format: FileFormat = {
        header: Buffer.alloc(0),
        frameOffset: 0,
        hasComments: true,
        block(size, when, comments): Buffer {
          const bytes = Buffer.allocUnsafe(size).fill(0);
          const notes = comments.length > 0 ? [...comments] : undefined;
          packet = { at: when, linkType: LINK.ethernet, bytes, start: 0, end: size, wireLength: size, comments: notes };
          return bytes;
        },
      };
      return new PacketMaker(ends as Ends, firstSequenceOf(conn), at, format, () => {
        this.ring.add(packet, this.ring.lastPacket + 1);
        this.segment(conn);
      });
    };
    const both = tee({ open }, streams);
    return {
      open: (opening, at): ConnectionSink => {
        const first = this.ring.lastPacket + 1;
        const sink = both.open(opening, at);
        const followed = this.followed.get(connections) as Followed;
        for (let packet = first; packet <= this.ring.lastPacket; packet++)
          this.kept.add(followed.remains.frame, packet);
        return inFrontOf(sink, {
          data: (from, bytes, start, end, when): void => {
            followed.madeFrom = this.ring.lastPacket + 1;
            sink.data(from, bytes, start, end, when);
          },
        });
      },
    };
  }

  observeTable(): TableObserver {
    const entries = new Map<unknown, Lesson>();
    this.tables.push(entries);
    return {
      read: (key): void => {
        const lesson = entries.get(key);
        if (lesson !== undefined) lesson.usedAt = this.ring.lastPacket;
      },
      written: (key, item, previous): void => {
        if (entries.has(key) && (previous === item || isDeepStrictEqual(previous, item))) return;
        this.written.push((lesson) => this.remember(entries, key, lesson));
      },
      deleted: (key) => this.forget(entries, key),
    };
  }

  /** To be called as soon as the record is decoded. */
  record(record: TrafficRecord): void {
    const { connection, at, from, size = 0, stub, request, message, kind } = record;
    const followed = this.followed.get(connection.conn);
    if (!followed || !isInStream(record)) return;
    const side = connection.sideOf(from);
    const run = followed.carriers[side].take(this.placeOf(at), size, followed.connection.hasUnframed(side));
    if (!record.encoded) return;
    const { requests, awaited } = followed;
    const isOfHandshake = followed.finder.includes(record);
    if (showsCredentials(record, isOfHandshake)) this.withCredentials.add(followed.remains);
    const answered = kind === 'response' ? request?.n : undefined;
    const { facts } = message;
    if (isOfHandshake || facts !== undefined || this.written.length > 0) {
      const lesson: Lesson = { packets: [], teacher: followed.remains, uses: 0, usedAt: this.ring.lastPacket };
      if (facts !== undefined) this.noteFacts(followed, facts, lesson);
      for (const note of this.written.splice(0)) note(lesson);
      const claim = isOfHandshake ? followed.remains.frame : lesson.uses > 0 ? lesson : undefined;
      if (claim && answered !== undefined) this.claim(claim, requests.get(answered));
      if (claim) this.claim(claim, run);
      // Making room for it may have released it.
      if (claim === lesson && lesson.uses === 0) this.kept.release(lesson);
      if (claim && stub && awaited.size < MOST_OPEN_REQUESTS) awaited.set(stub.n, claim);
    }
    if (stub !== undefined && !message.traits.oneWay) {
      if (requests.size >= MOST_OPEN_REQUESTS) requests.clear();
      requests.set(stub.n, run);
    } else if (answered !== undefined && !facts?.isPartial) {
      requests.delete(answered);
      const claim = awaited.size > 0 ? awaited.get(answered) : undefined;
      // One that has no packets has been released.
      if (claim && awaited.delete(answered) && claim.packets.length > 0) this.claim(claim, run);
    }
  }

  private follow(pipeline: RecordPipeline, opening: Opening, opened: Timestamp): ConnectionSink {
    const connection = pipeline.open(opening, opened);
    const conn = pipeline.connections;
    const followed = new Followed(connection);
    this.followed.set(conn, followed);
    return inFrontOf(connection, {
      data: (side, bytes, start, end, at): void => {
        const last = this.isRelayed ? this.ring.lastPacket : at.packet;
        const first = this.isRelayed ? followed.madeFrom : last;
        followed.hasData = true;
        followed.carriers[side].add(this.placeOf(at), end - start, () => {
          for (let packet = first; packet <= last; packet++) this.kept.add(this.claiming, packet);
        });
        // What was written since the last message was not written by the next.
        if (this.written.length > 0) this.written = [];
        connection.data(side, bytes, start, end, at);
      },
      close: (side, how, at): void => {
        this.kept.add(followed.remains.frame, at.packet || this.ring.lastPacket);
        connection.close(side, how, at);
      },
      secured: (): void => {
        if (!this.isRelayed) {
          followed.encryptedBytes ??= 0;
          this.encrypted.add(followed.remains);
        }
        connection.secured();
      },
      end: (ending, at): void => {
        connection.end(ending, at);
        this.followed.delete(conn);
        for (const key of followed.own.keys()) this.forget(followed.own, key);
        this.kept.afterRing(this.leave.bind(this, followed.remains));
      },
    });
  }

  /** The tap's bytes have no packet numbers, and go by their time. */
  private placeOf(at: Timestamp): number {
    return this.isRelayed ? at.seconds * 1e6 + at.nanos / 1000 : at.packet;
  }

  private keepEncrypted(followed: Followed, bytes: number): void {
    followed.encryptedBytes = bytes + this.kept.add(followed.remains.frame, this.ring.lastPacket);
    if (followed.encryptedBytes <= MOST_ENCRYPTED_BYTES) return;
    followed.encryptedBytes = undefined;
    this.undecryptable.add(followed.remains);
    this.kept.release(followed.remains.frame);
  }

  private noteFacts(followed: Followed, facts: Facts, lesson: Lesson): void {
    const { own } = followed;
    const { opens, closes, membership, partitionOwners } = facts;
    if (closes && bringsEvents(closes)) this.forget(own, `events ${closes.id}`);
    if (opens && bringsEvents(opens)) this.remember(own, `events ${opens.id}`, lesson);
    if (partitionOwners) this.remember(own, 'partitions', lesson);
    if (membership)
      this.remember(own, `members ${membership.left ? ++followed.memberChanges % MOST_MEMBER_CHANGES : 'all'}`, lesson);
  }

  private claim(claim: Claim, run: Piece | undefined): void {
    this.claiming = claim;
    run?.visit();
  }

  private remember<Key>(lessons: Map<Key, Lesson>, key: Key, lesson: Lesson): void {
    this.forget(lessons, key);
    if (!this.kept.hasRoom() || this.undecryptable.has(lesson.teacher)) return;
    lessons.set(key, lesson);
    if (lesson.uses++ === 0) lesson.teacher.uses++;
  }

  private forget<Key>(lessons: Map<Key, Lesson>, key: Key): void {
    const lesson = lessons.get(key);
    if (!lesson) return;
    lessons.delete(key);
    if (--lesson.uses > 0) return;
    const release = (): void => {
      this.kept.release(lesson);
      this.leave(lesson.teacher);
    };
    // What began and ended in one segment leaves the ring together with all that needs it.
    if ((lesson.packets[0] ?? 0) >= (this.ring.segments.at(-1)?.firstPacket ?? 0)) release();
    else this.kept.afterRing(release);
  }

  /** Tables also hold what is soon of no use, such as queries whose cursors were never closed. */
  private forgetLeastUsed(): void {
    const all = this.tables.flatMap((table) => [...table].map(([key, { usedAt }]) => ({ table, key, usedAt })));
    all.sort((a, b) => a.usedAt - b.usedAt);
    for (const { table, key } of all.slice(0, Math.ceil(all.length / 4))) this.forget(table, key);
  }

  private leave(remains: Remains): void {
    if (--remains.uses > 0) return;
    this.kept.release(remains.frame);
    for (const set of [this.withCredentials, this.encrypted, this.undecryptable]) set.delete(remains);
  }
}
